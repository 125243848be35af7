import { crc32 } from 'node:zlib';
import type { SchemaElement } from 'hyparquet';
import type { Arena } from '../../../core/columns/arena.js';
import {
  DICTIONARY_SIZE,
  NULL,
  pickVector,
  plainVector,
  PRESENT,
  textVector,
  type Vector,
} from '../../../core/columns/vector.js';
import type { Library } from '../library.js';
import { type ByteReader, readerOf, readRuns, repeatsOnly, take, takeRest } from './bytes.js';
import { decompress } from './compression.js';
import { readDeltaArrays, readDeltaInts, readDeltaLengthArrays, readDeltaLongs } from './deltas.js';
import { checkLimit, Unsupported } from './faults.js';
import { Scratch } from './scratch.js';
import { checkStruct } from './thrift.js';
import type { Physical, ValueType } from './values.js';

/** A column at the tip of the schema's tree, as one row group stores it. */
export interface Leaf {
  readonly library: Library;
  /** Where its row group's vectors lie. */
  readonly arena: Arena;
  readonly element: SchemaElement;
  readonly type: ValueType;
  readonly codec: string;
  /** The definition level of an entry that has a value. */
  readonly maxDefinition: number;
  /** How many lists it lies in. */
  readonly maxRepetition: number;
}

export interface Page {
  readonly header: ReturnType<Library['parquetHeader']>;
  readonly packed: Uint8Array;
  /** How many entries it has, nulls included. */
  readonly count: number;
}

/** A data page, unpacked. Its body is valid until the next page is. */
export interface PageParts {
  /** Undefined if the leaf lies in no list. */
  readonly repetitions: Int32Array | undefined;
  /** Undefined if the leaf lies in no list, and every entry is known to have a value. */
  readonly definitions: Int32Array | undefined;
  readonly body: Uint8Array;
}

const MOST_ENTRIES = 1 << 23;

const alignedBody = new Scratch();

/** Finds the pages of a column chunk, and unpacks none. */
export function pagesOf(library: Library, chunk: Uint8Array): Page[] {
  const pages: Page[] = [];
  for (const reader = readerOf(chunk); reader.offset < chunk.length;) {
    checkStruct(reader);
    const header = library.parquetHeader(reader);
    const packed = take(reader, header.compressed_page_size);
    const details = header.data_page_header ?? header.data_page_header_v2 ?? header.dictionary_page_header;
    if (!details) continue;
    checkLimit('values in a page', details.num_values, MOST_ENTRIES);
    if (header.crc !== undefined && crc32(packed) !== header.crc >>> 0) throw new Error('a checksum is wrong');
    pages.push({ header, packed, count: details.num_values });
  }
  return pages;
}

export function readDictionary(leaf: Leaf, { header, packed, count }: Page): Vector {
  const body = decompress(leaf.library, leaf.codec, packed, header.uncompressed_page_size);
  return toVector(leaf, 'PLAIN', body, count);
}

export function partsOf({ library, arena, codec, maxRepetition, maxDefinition }: Leaf, page: Page): PageParts {
  const { uncompressed_page_size: size, data_page_header: first, data_page_header_v2: second } = page.header;
  // The second version of the page keeps its levels outside the compression, and their lengths in the header.
  const reader = readerOf(second ? page.packed : decompress(library, codec, page.packed, size));
  const levels = (max: number, length: number | undefined, encoding = 'RLE'): Int32Array | undefined => {
    const bytes = take(reader, length ?? (max === 0 ? 0 : readLength(reader)));
    if (max === 0) return undefined;
    if (encoding !== 'RLE') throw new Unsupported(`its levels are encoded as ${encoding}`);
    const width = 32 - Math.clz32(max);
    if (maxRepetition === 0 && repeatsOnly(max, bytes, width, page.count)) return undefined;
    return readRuns(bytes, width, page.count, arena);
  };
  const repetitions = levels(maxRepetition, second?.repetition_levels_byte_length, first?.repetition_level_encoding);
  const definitions = levels(maxDefinition, second?.definition_levels_byte_length, first?.definition_level_encoding);
  const bodySize = size - reader.offset;
  const rest = takeRest(reader);
  return { repetitions, definitions, body: second?.is_compressed ? decompress(library, codec, rest, bodySize) : rest };
}

/** A value or a null for each entry of the page. */
export function readEntries(leaf: Leaf, page: Page, dictionary: Vector | undefined): Vector {
  const { definitions, body } = partsOf(leaf, page);
  const { encoding } = page.header.data_page_header ?? page.header.data_page_header_v2!;
  const count = definitions ? countOf(definitions, leaf.maxDefinition) : page.count;
  let values: Vector;
  if (count > 0 && encoding.endsWith('_DICTIONARY')) {
    values = lookUp(leaf, dictionary, readRuns(body.subarray(1), body[0]!, count, leaf.arena));
  } else {
    values = toVector(leaf, encoding, body, count);
  }
  return count === page.count ? values : withNulls(values, definitions!, leaf);
}

function countOf(levels: Int32Array, level: number): number {
  let count = 0;
  for (let i = 0; i < levels.length; i++) if (levels[i] === level) count++;
  return count;
}

function lookUp({ type, arena }: Leaf, dictionary: Vector | undefined, ids: Int32Array): Vector {
  if (!dictionary) throw new Error('a dictionary is missing');
  const size = dictionary.values.length;
  if (!areAllBelow(size, ids)) throw new Error('a value is not in its dictionary');
  const isText = type.kind === 'string' || type.kind === 'decimal';
  if (isText && size <= DICTIONARY_SIZE) return textVector(ids, dictionary.values as readonly string[]);
  return pickVector(dictionary, ids, arena);
}

function areAllBelow(limit: number, ids: Int32Array): boolean {
  const last = limit - 1;
  // A sign bit shows an id that is past the last. As in `unpackBits`, a round takes four.
  let signs = 0;
  let i = 0;
  for (; i + 4 <= ids.length; i += 4)
    signs |= (last - ids[i]!) | (last - ids[i + 1]!) | (last - ids[i + 2]!) | (last - ids[i + 3]!);
  for (; i < ids.length; i++) signs |= last - ids[i]!;
  return signs >= 0;
}

function withNulls(values: Vector, definitions: Int32Array, { maxDefinition, arena }: Leaf): Vector {
  const places = arena.integers(definitions.length).fill(0);
  const gaps = arena.bytes(definitions.length).fill(PRESENT);
  for (let i = 0, next = 0; i < definitions.length; i++) {
    if (definitions[i] === maxDefinition) places[i] = next++;
    else gaps[i] = NULL;
  }
  const spread = pickVector(values, places, arena);
  if (spread.kind !== 'plain') return { ...spread, gaps };
  return plainVector(spread.values.map((value, i) => (gaps[i] === NULL ? null : value)));
}

function toVector(leaf: Leaf, encoding: string, body: Uint8Array, count: number): Vector {
  if (count === 0) return plainVector([]);
  const reader = readerOf(aligned(body));
  const values = decodeValues(leaf, encoding, reader, count);
  if (reader.offset > body.length) throw new Error('a page has fewer values than it claims');
  return leaf.type.toVector(values, leaf.arena);
}

/** hyparquet makes a new copy of numbers whose place is no multiple of their size. */
function aligned(body: Uint8Array): Uint8Array {
  if (body.byteOffset % 8 === 0) return body;
  const copy = alignedBody.take(body.length);
  copy.set(body);
  return copy;
}

function decodeValues(
  { library, element, arena }: Leaf,
  encoding: string,
  reader: ByteReader,
  count: number,
): Physical {
  const type = element.type!;
  switch (encoding) {
    case 'PLAIN':
    case 'BYTE_STREAM_SPLIT': {
      const leastBytes = type === 'BOOLEAN' ? 1 / 8 : type === 'FIXED_LEN_BYTE_ARRAY' ? element.type_length! : 4;
      if (!(count * leastBytes <= reader.view.byteLength)) throw new Error('a page has fewer values than it claims');
      if (encoding === 'PLAIN') return library.readPlain(reader, type, count, element.type_length);
      return library.byteStreamSplit(reader, count, type, element.type_length);
    }
    case 'RLE':
      return readRuns(take(reader, readLength(reader)), 1, count, arena);
    case 'DELTA_BINARY_PACKED':
      return type === 'INT32' ? readDeltaInts(library, reader, count) : readDeltaLongs(library, reader, count);
    case 'DELTA_LENGTH_BYTE_ARRAY':
      return readDeltaLengthArrays(library, reader, count);
    case 'DELTA_BYTE_ARRAY':
      return readDeltaArrays(library, reader, count);
    default:
      throw new Unsupported(`its values are encoded as ${encoding}`);
  }
}

function readLength(reader: ByteReader): number {
  return readerOf(take(reader, 4)).view.getUint32(0, true);
}
