import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import type { Library } from '../library.js';
import { checkLimit, Unsupported } from './faults.js';
import { Scratch } from './scratch.js';
import { unsnappy } from './snappy.js';

const LARGEST_PAGE = 256 * 1024 * 1024;
/** Snappy's best is 64 bytes for 3. */
const BEST_SNAPPY_RATIO = 22;

const unpacked = new Scratch();

/** Unpacks a page that claims to have `size` bytes, and never makes more. The result is valid until the next call. */
export function decompress(library: Library, codec: string, packed: Uint8Array, size: number): Uint8Array {
  checkLimit('bytes in a page', size, LARGEST_PAGE);
  if (size === 0) return new Uint8Array();
  const bytes = unpack(library, codec, packed, size);
  if (bytes.length !== size) throw wrongSize(size);
  return bytes;
}

function unpack(library: Library, codec: string, packed: Uint8Array, size: number): Uint8Array {
  switch (codec) {
    case 'UNCOMPRESSED':
      return packed;
    case 'SNAPPY':
      return fromSnappy(packed, size);
    case 'GZIP':
      return gunzipSync(packed, { maxOutputLength: size });
    case 'BROTLI':
      return brotliDecompressSync(packed, { maxOutputLength: size });
    case 'ZSTD':
      return unzstd(library, packed, size);
    default:
      throw new Unsupported(`it is compressed with ${codec}`);
  }
}

function fromSnappy(packed: Uint8Array, size: number): Uint8Array {
  if (size > packed.length * BEST_SNAPPY_RATIO) throw wrongSize(size);
  return unsnappy(packed, size, unpacked);
}

function unzstd(library: Library, packed: Uint8Array, size: number): Uint8Array {
  const bytes = unpacked.take(size);
  let filled = 0;
  const stream = new library.Unzstd((block) => {
    if (filled + block.length > size) throw wrongSize(size);
    bytes.set(block, filled);
    filled += block.length;
  });
  stream.push(packed, true);
  return bytes.subarray(0, filled);
}

function wrongSize(size: number): Error {
  return new Error(`a page does not have the ${size} bytes that it claims`);
}
