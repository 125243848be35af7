// Searches that look at 16 bytes at once. A mask has one bit for each of them, the first byte's lowest.

export const TAB = 9;
export const LF = 10;
export const CR = 13;
export const SPACE = 32;
export const QUOTE = 34;
export const APOSTROPHE = 39;
export const PLUS = 43;
export const COMMA = 44;
export const MINUS = 45;
export const POINT = 46;
export const ZERO = 48;
export const NINE = 57;
export const COLON = 58;
export const OPEN_ARRAY = 91;
export const BACKSLASH = 92;
export const CLOSE_ARRAY = 93;
export const OPEN_OBJECT = 123;
export const CLOSE_OBJECT = 125;

/**
 * The place that a function gives for anything invalid or unusual. The bytes there are zeros, which start no token, so
 * whatever reads on from it fails too.
 */
export const FAILED: usize = 0;

export const ALL_BYTES = 0xffff;

/** Setting this bit makes a letter lower case. */
export const LOWER_CASE = 32;

// @inline
export function byteAt(at: usize): i32 {
  return load<u8>(at);
}

// @inline
export function isDigit(byte: i32): bool {
  return <u32>(byte - ZERO) <= 9;
}

/** One mask of the highest bits of 64 bytes. */
// @inline
export function wideMask(a: v128, b: v128, c: v128, d: v128): u64 {
  const low = i8x16.bitmask(a) | (i8x16.bitmask(b) << 16);
  const high = i8x16.bitmask(c) | (i8x16.bitmask(d) << 16);
  return (<u64>(<u32>low)) | ((<u64>high) << 32);
}

// @inline
export function isLineEnd(byte: i32): bool {
  return byte == LF || byte == CR;
}

// V8 takes longer to build a vector constant than to load one.
const ZEROS = memory.data<u64>([0x3030303030303030, 0x3030303030303030]);
/** Adding it sets the highest bit of each byte that is over 9. */
const OVER_NINE = memory.data<u64>([0x7676767676767676, 0x7676767676767676]);

/** The 16 bytes from `at` on, with each digit as its value. */
// @inline
export function digitsAt(at: usize): v128 {
  return v128.xor(v128.load(at), v128.load(ZEROS));
}

/** The mask of the bytes that were no digits. */
// @inline
export function nonDigits(digits: v128): i32 {
  return i8x16.bitmask(i8x16.add_sat_u(digits, v128.load(OVER_NINE)));
}

/** The first place from `at` on that holds no digit. */
// @inline
export function digitsEnd(at: usize): usize {
  while (true) {
    const others = nonDigits(digitsAt(at));
    if (others != 0) return at + ctz(others);
    at += 16;
  }
}

// @inline
export function equalBytes(one: v128, other: v128): i32 {
  return i8x16.bitmask(i8x16.eq(one, other));
}

// @inline
export function areEqual(one: usize, other: usize, length: i32): bool {
  while (true) {
    const equalRun = ctz(~equalBytes(v128.load(one), v128.load(other)));
    if (equalRun >= length) return true;
    if (equalRun < 16) return false;
    one += 16;
    other += 16;
    length -= 16;
  }
}

/** For short runs, on which `memory.copy` spends most of its time in the call. It may write 16 bytes too many. */
// @inline
export function copyBytes(to: usize, from: usize, length: usize): usize {
  let done: usize = 0;
  do {
    v128.store(to + done, v128.load(from + done));
    done += 16;
  } while (done < length);
  return to + length;
}
