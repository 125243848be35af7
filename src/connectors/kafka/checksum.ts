// CRC-32C of bytes that lie in pieces. The client can only check one buffer at a time, but a CRC is the remainder of a
// polynomial, so that of two pieces follows from theirs: the first, times x to the bits of the second, plus the second.
//
// A polynomial is a 32-bit integer, with the term x^0 in its highest bit.

const CASTAGNOLI = 0x82f63b78 | 0;
const X_TO_THE_8 = 1 << 23;

export function checksumOf(pieces: readonly Buffer[], crc32c: (bytes: Buffer) => number): number {
  let checksum = 0;
  for (const piece of pieces) checksum = shift(checksum, piece.length) ^ crc32c(piece);
  return checksum >>> 0;
}

/** Multiplies by x^8 for each byte. */
function shift(polynomial: number, bytes: number): number {
  let product = polynomial;
  for (let left = bytes, power = X_TO_THE_8; left > 0 && product !== 0; left >>>= 1) {
    if (left & 1) product = multiply(product, power);
    power = multiply(power, power);
  }
  return product;
}

function multiply(a: number, b: number): number {
  let product = 0;
  for (let terms = a, multiple = b; terms !== 0; terms <<= 1) {
    if (terms < 0) product ^= multiple;
    multiple = (multiple >>> 1) ^ (multiple & 1 ? CASTAGNOLI : 0);
  }
  return product;
}
