import { Element, LONGEST_IN_TAG, PACKED, UNPACKED } from '../snappy-layout';

// Snappy, in AssemblyScript. After a change, run `npx tsx scripts/assemble.ts` to renew snappy-binary.ts.

/** Unpacks the elements at `PACKED`. Gives whether they are valid, and make just `size` bytes. */
export function unpack(packedSize: u32, size: u32): bool {
  let at: u32 = 0;
  let filled: u32 = 0;
  while (at < packedSize) {
    const tag = <u32>load<u8>(at, PACKED);
    const after = load<u32>(at, PACKED + 1);
    const element = <Element>(tag & 3);
    let length = (tag >> 2) + 1;
    at++;

    if (element == Element.Literal) {
      if (length > <u32>LONGEST_IN_TAG) {
        const width = length - LONGEST_IN_TAG;
        length = min(after & (u32.MAX_VALUE >> (32 - 8 * width)), size) + 1;
        at += width;
      }
      if (at + length > packedSize) return false;
      if (filled + length > size) return false;
      if (length <= 16) v128.store(filled, v128.load(at, PACKED), UNPACKED);
      else memory.copy(filled + UNPACKED, at + PACKED, length);
      at += length;
      filled += length;
      continue;
    }

    let distance = after;
    if (element == Element.NearCopy) {
      length = ((tag >> 2) & 7) + 4;
      distance = ((tag >> 5) << 8) | (after & 0xff);
      at += 1;
    } else if (element == Element.Copy) {
      distance = after & 0xffff;
      at += 2;
    } else {
      at += 4;
    }
    if (distance - 1 >= filled) return false;
    if (filled + length > size) return false;
    repeat(filled, filled - distance, length);
    filled += length;
  }
  return at == packedSize && filled == size;
}

/** It may write up to 8 bytes too many, which the next element overwrites. */
// @inline
function repeat(to: u32, from: u32, length: u32): void {
  const end = to + length;
  if (to - from >= 8) {
    do {
      store<u64>(to, load<u64>(from, UNPACKED), UNPACKED);
      from += 8;
      to += 8;
    } while (to < end);
  } else {
    // It repeats what it has itself just written.
    while (to < end) store<u8>(to++, load<u8>(from++, UNPACKED), UNPACKED);
  }
}
