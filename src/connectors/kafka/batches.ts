// Kafka's record batches (magic 2), read only when their turn comes, so what waits in memory is bytes.
import { TidemarkError } from '../../core/errors.js';
import { checksumOf } from './checksum.js';
import type { Client } from './cluster.js';
import { PieceReader } from './pieces.js';

/** A batch as it was fetched. */
export interface RawBatch {
  /** The offset after the batch. Compaction removes records, but never changes this. */
  readonly end: number;
  /** Numbers the partition's leaders. It is that of the one which appended the batch. */
  readonly epoch: number;
  /** In bytes, with its header. */
  readonly size: number;
  /** How many records it gives: none if it is a transaction marker, or part of an aborted transaction. */
  readonly count: number;
  readonly firstOffset: number;
  readonly firstTimestamp: number;
  /** Set if the broker stamps records, and then the timestamp of them all. */
  readonly appendTime: number | undefined;
  readonly codec: number;
  /** Its bytes from the attributes on. */
  readonly pieces: readonly Buffer[];
}

export interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: bigint;
}

export interface Codecs {
  readonly checksum: (bytes: Buffer) => number;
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

export async function loadCodecs(client: Client): Promise<Codecs> {
  const zstd = client.compressionsAlgorithms.zstd.available ? undefined : await import('fzstd');
  return {
    // The client would copy a plain buffer first.
    checksum: (bytes) => client.crc32c(client.Reader.from(bytes).buffer),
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
  pieces: readonly Buffer[],
  aborted: readonly AbortedTransaction[],
  codecs: Codecs,
): RawBatch[] {
  const upcoming = aborted.toSorted((a, b) => Number(b.firstOffset - a.firstOffset));
  const aborting = new Set<bigint>();
  const batches: RawBatch[] = [];
  const answer = new PieceReader(pieces);
  while (answer.left > HEADER.magic) {
    const header = answer.peek(HEADER.end);
    const size = HEADER.length + 4 + header.readUInt32BE(HEADER.length);
    if (size > answer.left) break;
    const firstOffset = Number(header.readBigInt64BE(0));
    if (header[HEADER.magic] !== 2) throw tooOld(partition, firstOffset);
    if (size < HEADER.end) throw damaged(partition, firstOffset);
    answer.skip(HEADER.attributes);
    const checked = answer.take(size - HEADER.attributes);
    if (checksumOf(checked, codecs.checksum) !== header.readUInt32BE(HEADER.checksum))
      throw damaged(partition, firstOffset);

    const end = firstOffset + header.readInt32BE(HEADER.lastOffsetDelta) + 1;
    const attributes = header.readInt16BE(HEADER.attributes);
    const producer = header.readBigInt64BE(HEADER.producerId);
    while (upcoming.length > 0 && upcoming.at(-1)!.firstOffset < end) aborting.add(upcoming.pop()!.producerId);
    // A producer has one transaction at a time, so its next marker ends the aborted one.
    if (attributes & CONTROL) aborting.delete(producer);
    const isHidden = (attributes & CONTROL) !== 0 || ((attributes & TRANSACTIONAL) !== 0 && aborting.has(producer));
    batches.push({
      end,
      epoch: header.readInt32BE(HEADER.leaderEpoch),
      size,
      count: isHidden ? 0 : header.readInt32BE(HEADER.count),
      firstOffset,
      firstTimestamp: Number(header.readBigInt64BE(HEADER.firstTimestamp)),
      appendTime: attributes & LOG_APPEND_TIME ? Number(header.readBigInt64BE(HEADER.maxTimestamp)) : undefined,
      codec: attributes & CODEC,
      pieces: checked,
    });
  }
  return batches;
}

/** The bytes of a batch's records. */
export function unpack({ pieces, codec, count }: RawBatch, codecs: Codecs): PieceReader {
  const stored = new PieceReader(pieces);
  stored.skip(HEADER.end - HEADER.attributes);
  if (codec === 0 || count === 0) return stored;
  return new PieceReader([codecs.decompress(codec, stored.peek(stored.left))]);
}

function tooOld(partition: string, offset: number): TidemarkError {
  return new TidemarkError(
    'BAD_FORMAT',
    `${partition} holds records from before Kafka 0.11 at offset ${offset}, which cannot be read. ` +
      'Start after them with the from option.',
  );
}

function damaged(partition: string, offset: number): TidemarkError {
  return new TidemarkError(
    'BAD_FORMAT',
    `The records of ${partition} at offset ${offset} fail their checksum. Check the broker's disk.`,
  );
}
