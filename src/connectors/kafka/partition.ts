import { type Codecs, type RawBatch, unpack } from './batches.js';
import { idOf, type TopicPartition } from './cluster.js';
import { FetchedRecords, RecordCursor, type Records } from './records.js';
import { NO_EPOCH, type LogPlace } from './requests.js';

/** How long the broker's word that a partition has no more is trusted. A fetch at the end takes a fifth of this. */
const FRESH_MS = 1000;

/** One partition's records between the fetch and the run. `next <= fetched`, and all between the two is held here. */
export class Partition implements TopicPartition {
  readonly id: string;
  /** The offset to fetch from. */
  fetched: number;
  /** The leader epoch at `fetched`, by which a broker can tell whether its log still has what was fetched. */
  fetchedEpoch: number;
  /** The size of the batches that wait. */
  heldBytes = 0;
  /** When the broker last answered a fetch. */
  answeredAt = -Infinity;
  private readonly batches: RawBatch[] = [];
  /** How far the first batch has been taken, once it is begun. */
  private cursor: RecordCursor | undefined;

  constructor(
    readonly topic: string,
    readonly index: number,
    /** The offset after the last record given to the run. */
    public next: number,
    /** The offset up to which the broker is known to have committed records. */
    public stable: number,
    /** The offset at which reading ends. */
    public end: number,
    /** The leader epoch at `next`. */
    public epoch = NO_EPOCH,
  ) {
    this.id = idOf(this);
    this.fetched = next;
    this.fetchedEpoch = epoch;
  }

  get ready(): boolean {
    return this.next < Math.min(this.fetched, this.end);
  }

  /** Whether there is more to read, here or on the broker. */
  get behind(): boolean {
    return this.ready || this.next < Math.min(this.stable, this.end);
  }

  /** Whether it is known to have nothing more. While the broker is out of reach, it is not. */
  get quiet(): boolean {
    return this.next >= this.end || (!this.behind && performance.now() - this.answeredAt < FRESH_MS);
  }

  add(batches: readonly RawBatch[]): void {
    for (const batch of batches) {
      if (batch.end <= this.fetched) continue;
      this.batches.push(batch);
      this.heldBytes += batch.size;
      this.fetched = batch.end;
      this.fetchedEpoch = batch.epoch;
    }
  }

  /** Goes on after records that were deleted. */
  skipTo(offset: number): void {
    this.fetched = offset;
    this.fetchedEpoch = NO_EPOCH;
  }

  /** The log was cut at this place, and now reaches `stable`. All that waits is fetched again. */
  cutAt({ offset, epoch }: LogPlace, stable: number): void {
    this.batches.length = 0;
    this.heldBytes = 0;
    this.cursor = undefined;
    this.next = Math.min(this.next, offset);
    this.epoch = epoch;
    this.fetched = this.next;
    this.fetchedEpoch = epoch;
    // An end that was in the old log may never come in the new one.
    if (this.end <= this.stable) this.end = Math.min(this.end, stable);
    this.stable = stable;
  }

  /** Takes up to `limit` records, and moves `next` past them and past markers, aborted records and gaps. */
  take(limit: number, codecs: Codecs): Records {
    const records = new FetchedRecords(Math.min(limit, this.fetched - this.next));
    while (this.batches.length > 0) {
      const batch = this.batches[0]!;
      const cursor = (this.cursor ??= new RecordCursor(batch, unpack(batch, codecs)));
      this.epoch = batch.epoch;
      for (; !cursor.isDone; cursor.advance()) {
        // A fetch starts at the beginning of the batch that holds its offset.
        if (cursor.offset < this.next) continue;
        if (records.isFull || cursor.offset >= this.end) {
          this.next = Math.min(cursor.offset, this.end);
          return records;
        }
        records.add(cursor);
      }
      this.batches.shift();
      this.heldBytes -= batch.size;
      this.cursor = undefined;
    }
    this.next = Math.min(this.fetched, this.end);
    this.epoch = this.fetchedEpoch;
    return records;
  }
}
