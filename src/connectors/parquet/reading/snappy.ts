import { latin1Bytes } from '../../../formats/text/bytes.js';
import { type ByteReader, readerOf, readVarint, takeRest } from './bytes.js';
import type { Scratch } from './scratch.js';
import { SNAPPY_BINARY } from './snappy-binary.js';
import { Element, LONGEST_IN_TAG, MOST_BYTES, PACKED, UNPACKED } from './snappy-layout.js';

// hyparquet's own decoder takes cut data for whole, and goes byte by byte. In a column of numbers most elements are a
// few bytes long, and WebAssembly is three times as fast on those as the best JavaScript.

/** The little of WebAssembly that is used. Its types come only with those of the DOM. */
declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object) => { exports: Unpacker };
};

interface Unpacker {
  readonly memory: { readonly buffer: ArrayBuffer };
  unpack(packedSize: number, size: number): number;
}

/** Null where WebAssembly is absent or forbidden. */
let unpacker: Unpacker | null | undefined;

function loadUnpacker(): Unpacker | null {
  try {
    return new WebAssembly.Instance(new WebAssembly.Module(latin1Bytes(atob(SNAPPY_BINARY)))).exports;
  } catch {
    return null;
  }
}

/** Throws unless the data is valid and makes just `size` bytes. They are valid until the next call. */
export function unsnappy(packed: Uint8Array, size: number, scratch: Scratch): Uint8Array {
  if (unpacker === undefined) unpacker = loadUnpacker();
  if (unpacker === null || Math.max(size, packed.length) > MOST_BYTES) return unsnappyPlainly(packed, size, scratch);
  const elements = takeRest(elementsOf(packed, size));
  const memory = new Uint8Array(unpacker.memory.buffer);
  memory.set(elements, PACKED);
  if (!unpacker.unpack(elements.length, size)) throw damaged();
  return memory.subarray(UNPACKED, UNPACKED + size);
}

export function unsnappyPlainly(packed: Uint8Array, size: number, scratch: Scratch): Uint8Array {
  const reader = elementsOf(packed, size);
  const output = scratch.take(size);
  let filled = 0;
  while (reader.offset < packed.length) {
    const tag = readUnsigned(reader, 1);
    const element = (tag & 3) as Element;
    let length = element === Element.NearCopy ? ((tag >>> 2) & 7) + 4 : (tag >>> 2) + 1;
    if (element === Element.Literal && length > LONGEST_IN_TAG)
      length = readUnsigned(reader, length - LONGEST_IN_TAG) + 1;
    if (filled + length > size) throw damaged();

    if (element === Element.Literal) {
      for (let at = filled; at < filled + length; at++) output[at] = reader.view.getUint8(reader.offset++);
    } else {
      const distance = readDistance(reader, element, tag);
      if (distance === 0 || distance > filled) throw damaged();
      // A copy may repeat what it has itself just written.
      for (let at = filled; at < filled + length; at++) output[at] = output[at - distance]!;
    }
    filled += length;
  }
  if (filled !== size) throw damaged();
  return output;
}

function elementsOf(packed: Uint8Array, size: number): ByteReader {
  const reader = readerOf(packed);
  if (readVarint(reader) !== size) throw damaged();
  return reader;
}

function readDistance(reader: ByteReader, element: Element, tag: number): number {
  if (element === Element.NearCopy) return ((tag >>> 5) << 8) | readUnsigned(reader, 1);
  return readUnsigned(reader, element === Element.Copy ? 2 : 4);
}

function readUnsigned(reader: ByteReader, width: number): number {
  let value = 0;
  for (let nth = 0; nth < width; nth++) value |= reader.view.getUint8(reader.offset++) << (8 * nth);
  return value >>> 0;
}

function damaged(): Error {
  return new Error('a page is not valid Snappy of the size that it claims');
}
