// The records in a batch. Most queries read only their values and offsets, so those are kept as columns, and the rest
// of a record is read when a user's function asks for it.
import { Spans } from '../../core/spans.js';
import type { RawBatch } from './batches.js';
import type { PieceReader } from './pieces.js';

/** The most bytes that a record's length takes. */
const LONGEST_LENGTH = 5;

/** All of a record but its offset and its value. */
export interface Envelope {
  readonly timestamp: number;
  readonly key: Buffer | null;
  readonly headers: readonly (readonly [Buffer | null, Buffer | null])[];
}

/** Some records of one partition, in order. */
export interface Records {
  /** That of a tombstone is empty. */
  readonly values: Spans<Buffer>;
  /** It may be longer than `values`. */
  readonly offsets: ArrayLike<number>;
  /** The indexes of the records that have no value. */
  readonly tombstones: ReadonlySet<number>;
  envelopeAt(index: number): Envelope;
}

export function valueAt({ values, tombstones }: Records, index: number): Buffer | null {
  return tombstones.has(index) ? null : values.at(index);
}

export function valuesOf(records: Records): (Buffer | null)[] {
  return Array.from({ length: records.values.length }, (_, index) => valueAt(records, index));
}

/** Goes through the records of a batch. */
export class RecordCursor {
  // The record in hand, and where it lies in `bytes`.
  offset = 0;
  start = 0;
  valueStart = 0;
  /** -1 for a tombstone. */
  valueLength = 0;
  private end = 0;
  /** With the one in hand. */
  private left: number;
  /** Over the bytes that `source` has next. */
  private fields: Fields;

  constructor(
    readonly batch: RawBatch,
    private readonly source: PieceReader,
  ) {
    this.fields = new Fields(source.peek(0));
    this.left = batch.count + 1;
    this.advance();
  }

  get bytes(): Buffer {
    return this.fields.data;
  }

  get isDone(): boolean {
    return this.left <= 0;
  }

  advance(): void {
    if (--this.left <= 0) return;
    this.frameNext();
    const { fields } = this;
    fields.at++; // attributes, always 0
    fields.integer(); // time
    this.offset = this.batch.firstOffset + fields.integer();
    fields.skipBytes(); // key
    this.valueLength = fields.lengthOfBytes();
    this.valueStart = fields.at;
  }

  /** Finds the next record's start and end, in bytes that hold all of it. */
  private frameNext(): void {
    if (this.end + LONGEST_LENGTH > this.bytes.length) this.moveTo(this.end, LONGEST_LENGTH);
    this.fields.at = this.end;
    const length = this.fields.integer() | 0;
    if (this.fields.at + length > this.bytes.length) this.moveTo(this.fields.at, length);
    this.start = this.fields.at;
    this.end = this.start + length;
  }

  private moveTo(at: number, length: number): void {
    this.source.skip(at);
    this.fields = new Fields(this.source.peek(length));
    this.end = 0;
  }
}

/** Records that still lie in their batches. */
export class FetchedRecords implements Records {
  readonly values: Spans<Buffer>;
  readonly offsets: Float64Array;
  readonly tombstones = new Set<number>();
  private readonly batches: RawBatch[];
  private readonly starts: Int32Array;

  constructor(private readonly capacity: number) {
    this.values = new Spans(capacity);
    this.offsets = new Float64Array(capacity);
    this.batches = new Array<RawBatch>(capacity);
    this.starts = new Int32Array(capacity);
  }

  get isFull(): boolean {
    return this.values.length === this.capacity;
  }

  add({ batch, bytes, offset, start, valueStart, valueLength }: RecordCursor): void {
    const index = this.values.length;
    this.offsets[index] = offset;
    this.batches[index] = batch;
    this.starts[index] = start;
    if (valueLength < 0) this.tombstones.add(index);
    this.values.add(bytes, valueStart, valueStart + Math.max(0, valueLength));
  }

  envelopeAt(index: number): Envelope {
    const { firstTimestamp, appendTime } = this.batches[index]!;
    const fields = new Fields(this.values.arrays[index]!);
    fields.at = this.starts[index]! + 1;
    const createTime = firstTimestamp + fields.integer();
    fields.integer(); // offset
    const key = fields.bytes();
    fields.skipBytes(); // value
    const headers: [Buffer | null, Buffer | null][] = [];
    for (let left = fields.integer(); left > 0; left--) headers.push([fields.bytes(), fields.bytes()]);
    return { timestamp: appendTime ?? createTime, key, headers };
  }
}

/** Reads the fields of records, one after another. */
class Fields {
  at = 0;

  constructor(readonly data: Buffer) {}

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

  /** Negative for null. It never reaches past the end of the bytes. */
  lengthOfBytes(): number {
    const length = this.integer() | 0;
    return Math.min(length, this.data.length - this.at);
  }

  skipBytes(): void {
    const length = this.lengthOfBytes();
    if (length > 0) this.at += length;
  }

  bytes(): Buffer | null {
    const length = this.lengthOfBytes();
    if (length < 0) return null;
    this.at += length;
    return this.data.subarray(this.at - length, this.at);
  }
}
