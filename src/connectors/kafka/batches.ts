// Kafka's record batches (magic 2), read only when their turn comes, so what waits in memory is bytes.
import { TidemarkError } from '../../core/errors.js';
import type { Span } from '../../core/span.js';
import type { Client } from './cluster.js';

/** A batch as it was fetched. */
export interface RawBatch {
  /** The offset after the batch. Compaction removes records, but never changes this. */
  readonly end: number;
  /** Numbers the partition's leaders. It is that of the one which appended the batch. */
  readonly epoch: number;
  readonly bytes: Buffer;
  /** A transaction marker, or part of an aborted transaction. */
  readonly hidden: boolean;
}

/** A key, a value, or either half of a header. */
export type RawField = Span<Buffer> | null;

export interface RawRecord {
  readonly offset: number;
  readonly timestamp: number;
  readonly key: RawField;
  readonly value: RawField;
  readonly headers: readonly (readonly [RawField, RawField])[];
}

export interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: bigint;
}

export interface Codecs {
  checksum(bytes: Buffer): number;
  decompress(codec: number, bytes: Buffer): Buffer;
}

/** Where the fields of a batch's header start. Its first field is the offset of its first record. */
export const HEADER = {
  length: 8,
  leaderEpoch: 12,
  magic: 16,
  checksum: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  firstTimestamp: 27,
  maxTimestamp: 35,
  producerId: 43,
  producerEpoch: 51,
  sequence: 53,
  count: 57,
  end: 61,
} as const;

// The bits of its attributes.
const CODEC = 0b111;
const LOG_APPEND_TIME = 1 << 3;
export const TRANSACTIONAL = 1 << 4;
const CONTROL = 1 << 5;

const SNAPPY = 2;
const ZSTD = 4;
const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const NO_HEADERS: RawRecord['headers'] = [];

export async function loadCodecs(client: Client): Promise<Codecs> {
  const zstd = client.compressionsAlgorithms.zstd.available ? undefined : await import('fzstd');
  return {
    checksum: (bytes) => client.crc32c(bytes),
    decompress(codec, bytes) {
      if (codec === ZSTD && zstd) return Buffer.from(zstd.decompress(bytes));
      const { decompressSync } = client.compressionsAlgorithmsByBitmask[codec]!;
      if (codec !== SNAPPY || !bytes.subarray(0, 8).equals(XERIAL_MAGIC)) return decompressSync(bytes);
      // Java frames snappy: a header of 16 bytes, then blocks that each start with their length.
      const blocks: Buffer[] = [];
      for (let at = 16; at < bytes.length; at += 4 + bytes.readInt32BE(at))
        blocks.push(decompressSync(bytes.subarray(at + 4, at + 4 + bytes.readInt32BE(at))));
      return Buffer.concat(blocks);
    },
  };
}

/** Cuts one partition's answer into batches. The broker may cut the last one short; it is left for the next fetch. */
export function splitBatches(
  partition: string,
  data: Buffer,
  aborted: readonly AbortedTransaction[],
  codecs: Codecs,
): RawBatch[] {
  const upcoming = aborted.toSorted((a, b) => Number(b.firstOffset - a.firstOffset));
  const aborting = new Set<bigint>();
  const batches: RawBatch[] = [];
  for (let at = 0; at + HEADER.length + 4 <= data.length;) {
    const size = HEADER.length + 4 + data.readUInt32BE(at + HEADER.length);
    if (at + size > data.length) break;
    const bytes = data.subarray(at, at + size);
    at += size;
    const first = Number(bytes.readBigInt64BE(0));
    if (bytes[HEADER.magic] !== 2)
      throw new TidemarkError(
        'BAD_FORMAT',
        `${partition} holds records from before Kafka 0.11 at offset ${first}, which cannot be read. ` +
          'Start after them with the from option.',
      );
    if (codecs.checksum(bytes.subarray(HEADER.attributes)) !== bytes.readUInt32BE(HEADER.checksum))
      throw new TidemarkError(
        'BAD_FORMAT',
        `The records of ${partition} at offset ${first} fail their checksum. Check the broker's disk.`,
      );

    const end = first + bytes.readInt32BE(HEADER.lastOffsetDelta) + 1;
    const attributes = bytes.readInt16BE(HEADER.attributes);
    const producer = bytes.readBigInt64BE(HEADER.producerId);
    while (upcoming.length > 0 && upcoming.at(-1)!.firstOffset < end) aborting.add(upcoming.pop()!.producerId);
    // A producer has one transaction at a time, so its next marker ends the aborted one.
    if (attributes & CONTROL) aborting.delete(producer);
    batches.push({
      end,
      epoch: bytes.readInt32BE(HEADER.leaderEpoch),
      bytes,
      hidden: (attributes & CONTROL) !== 0 || ((attributes & TRANSACTIONAL) !== 0 && aborting.has(producer)),
    });
  }
  return batches;
}

export function readRecords({ bytes, hidden }: RawBatch, codecs: Codecs): RawRecord[] {
  const count = hidden ? 0 : bytes.readInt32BE(HEADER.count);
  if (count === 0) return [];
  const attributes = bytes.readInt16BE(HEADER.attributes);
  const firstOffset = Number(bytes.readBigInt64BE(0));
  const firstTimestamp = Number(bytes.readBigInt64BE(HEADER.firstTimestamp));
  const appendTime = attributes & LOG_APPEND_TIME ? Number(bytes.readBigInt64BE(HEADER.maxTimestamp)) : undefined;
  const body = bytes.subarray(HEADER.end);
  const cursor = new Cursor(attributes & CODEC ? codecs.decompress(attributes & CODEC, body) : body);

  const records: RawRecord[] = [];
  for (let i = 0; i < count; i++) {
    cursor.integer(); // length
    cursor.integer(); // attributes, always 0
    const createTime = firstTimestamp + cursor.integer();
    const offset = firstOffset + cursor.integer();
    const key = cursor.field();
    const value = cursor.field();
    const length = cursor.integer();
    const headers = length === 0 ? NO_HEADERS : Array.from({ length }, () => [cursor.field(), cursor.field()] as const);
    records.push({ offset, timestamp: appendTime ?? createTime, key, value, headers });
  }
  return records;
}

class Cursor {
  private at = 0;

  constructor(private readonly data: Buffer) {}

  /** A zigzag varint. Nearly all have one or two bytes. */
  integer(): number {
    const { data, at } = this;
    let value = data[at]!;
    if (value < 128) this.at += 1;
    else if (data[at + 1]! < 128) {
      value = (value & 127) | (data[at + 1]! << 7);
      this.at += 2;
    } else return this.longInteger();
    return (value >> 1) ^ -(value & 1);
  }

  /** Time deltas pass 32 bits, so it multiplies and does not shift. */
  private longInteger(): number {
    let value = 0;
    for (let scale = 1, byte = 128; byte >= 128; scale *= 128) {
      byte = this.data[this.at++]!;
      value += (byte & 127) * scale;
    }
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  field(): RawField {
    const length = this.integer() | 0;
    if (length < 0) return null;
    const start = Math.min(this.at, this.data.length);
    this.at = Math.min(start + length, this.data.length);
    return { bytes: this.data, start, end: this.at };
  }
}
