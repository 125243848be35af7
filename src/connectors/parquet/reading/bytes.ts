import type { Arena } from '../../../core/columns/arena.js';

/** A place in some bytes, in the form that hyparquet takes. Reading past their end throws. */
export interface ByteReader {
  readonly view: DataView;
  offset: number;
}

export function readerOf(bytes: Uint8Array): ByteReader {
  return { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
}

/** The next `length` bytes. */
export function take(reader: ByteReader, length: number): Uint8Array {
  const { view, offset } = reader;
  skip(reader, length);
  return new Uint8Array(view.buffer, view.byteOffset + offset, length);
}

function skip(reader: ByteReader, length: number): void {
  const left = reader.view.byteLength - reader.offset;
  if (!(length >= 0 && length <= left)) throw new Error(`${length} bytes are claimed and missing`);
  reader.offset += length;
}

export function takeRest(reader: ByteReader): Uint8Array {
  return take(reader, reader.view.byteLength - reader.offset);
}

export function readVarint(reader: ByteReader): number {
  let value = 0;
  for (let weight = 1; weight < 2 ** 70; weight *= 128) {
    const byte = reader.view.getUint8(reader.offset++);
    value += (byte & 127) * weight;
    if (byte < 128) return value;
  }
  throw new Error('a number has no end');
}

/**
 * Reads Parquet's mix of repeated and bit-packed runs. hyparquet's own reader believes a run's length, however far
 * that reaches past `count`.
 */
export function readRuns(bytes: Uint8Array, width: number, count: number, arena: Arena): Int32Array {
  if (width > 25) throw new Error(`values of ${width} bits are claimed for a dictionary`);
  const values = arena.integers(count);
  if (width === 0) return values.fill(0);
  const reader = readerOf(bytes);
  for (let at = 0; at < count;) {
    const header = readVarint(reader);
    const isPacked = header % 2 === 1;
    const end = Math.min(count, at + Math.floor(header / 2) * (isPacked ? 8 : 1)) | 0;
    if (isPacked) unpackBits(reader, width, values, at, end);
    else values.fill(readRepeated(reader, width), at, end);
    at = end;
  }
  return values;
}

/** Whether the runs are just repeats of one value, as the levels of a page with no nulls are. */
export function repeatsOnly(value: number, bytes: Uint8Array, width: number, count: number): boolean {
  const reader = readerOf(bytes);
  for (let at = 0; at < count;) {
    const header = readVarint(reader);
    if (header % 2 === 1 || readRepeated(reader, width) !== value) return false;
    at += header / 2;
  }
  return true;
}

function readRepeated(reader: ByteReader, width: number): number {
  let value = 0;
  for (let shift = 0; shift < width; shift += 8) value |= reader.view.getUint8(reader.offset++) << shift;
  if (value < 0) throw new Error('a repeated value is out of range');
  return value;
}

/** Each value lies within the four bytes from its first, which are read at once unless the bytes end before. */
function unpackBits(reader: ByteReader, width: number, values: Int32Array, from: number, to: number): void {
  const { view, offset } = reader;
  const lastWord = view.byteLength - 4;
  const mask = (1 << width) - 1;
  skip(reader, Math.ceil(((to - from) * width) / 8));
  let at = from;
  let bit = 0;
  // V8 checks both arrays anew on each round of a loop, so a round takes four values.
  for (; at + 4 <= to && offset + ((bit + 3 * width) >>> 3) <= lastWord; at += 4) {
    values[at] = (view.getInt32(offset + (bit >>> 3), true) >> (bit & 7)) & mask;
    bit += width;
    values[at + 1] = (view.getInt32(offset + (bit >>> 3), true) >> (bit & 7)) & mask;
    bit += width;
    values[at + 2] = (view.getInt32(offset + (bit >>> 3), true) >> (bit & 7)) & mask;
    bit += width;
    values[at + 3] = (view.getInt32(offset + (bit >>> 3), true) >> (bit & 7)) & mask;
    bit += width;
  }
  for (; at < to; at++, bit += width) values[at] = (wordAt(view, offset + (bit >>> 3)) >> (bit & 7)) & mask;
}

function wordAt(view: DataView, start: number): number {
  let word = 0;
  for (let at = Math.min(start + 3, view.byteLength - 1); at >= start; at--) word = (word << 8) | view.getUint8(at);
  return word;
}
