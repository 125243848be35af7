import type { Arena } from './columns/arena.js';
import type { Needs } from './columns/needs.js';
import type { ConnectorContext, Spec } from './connector.js';
import type { DurableSource } from './durable-source.js';
import type { TidemarkError } from './errors.js';
import type { Json } from './json.js';

/**
 * Where rows come from. A source is a description: it opens nothing until `read` is called, once for each run.
 *
 * The usual mistake is to wait without listening to `context.signal`. A stopped query then cannot close the source.
 */
export interface Source<T> {
  /** Names the source in plans and errors. Keep secrets out of it. */
  readonly name: string;
  /** `true` if the input ends by itself, `false` if it never does. Leave it out when you cannot tell. */
  readonly bounded?: boolean;
  /** Whether `read` carries on from `context.position`, so that a restart misses nothing. */
  readonly replayable?: boolean;
  /** The fields of every row, when they are known. A plan that names another is refused before it runs. */
  readonly columns?: readonly string[];
  /**
   * The fields that hold decimal text.
   * @internal
   */
  readonly decimals?: readonly string[];
  /** @internal */
  readonly spec?: Spec;
  /**
   * It keeps its rows until it is read, and can be read only once. A run reads it only when all else has started.
   * @internal
   */
  readonly startsLast?: boolean;
  /**
   * It keeps its rows in the checkpoint. Its end is not the end of the input, since the next run brings more.
   * @internal
   */
  readonly durable?: DurableSource;
  /**
   * Its own `read`, if that can use `context.arena`. A source that a user has built around this one has another `read`.
   * It may keep the chunks that it passes on, so it gets no arena.
   * @internal
   */
  readonly lendingRead?: unknown;
  /**
   * Starts reading. An async generator will do; release resources in its `finally`. If a run ends before the
   * turn of a source that cannot replay, as in `Stream.concat`, it is called with a signal that has aborted, and
   * no chunk is asked for.
   */
  read(context: SourceContext): SourceReader<T>;
}

/** How far a source has read, as named entries: one per file, say, or one per Kafka partition. */
export type SourcePosition = Readonly<Record<string, Json>>;

/** What a run gives to a source. */
export interface SourceContext extends ConnectorContext {
  /** The position in the last checkpoint. Empty on a first run. */
  readonly position: SourcePosition;
  /** Whether results depend on where batches end. If so, mark each natural batch with `more`. */
  readonly wholeBatches: boolean;
  /**
   * What the plan will ask of the rows. Pass it on to a decoder.
   * @internal
   */
  readonly needs?: Needs;
  /**
   * Given this, a chunk is only lent to the run, and need not stay valid once the next is asked for. The run then
   * resets the arena.
   * @internal
   */
  readonly arena?: Arena;
  /**
   * How many threads the source may decode on, the run's own included.
   * @internal
   */
  readonly threads?: number;
  /**
   * The largest event time read from a partition, in epoch milliseconds, or `-Infinity` before its first.
   * Read the lowest next: that keeps the watermark moving and state small.
   */
  eventTimeOf(partition: string): number;
}

/**
 * One run's reading of a source. The run asks for a chunk only after it has handled the one before.
 * When `stop()` aborts the signal, a source that cannot replay may yield one last chunk with all that it has taken in.
 */
export interface SourceReader<T> extends AsyncIterable<SourceChunk<T>> {
  /**
   * Resolves once all input present at the call has been yielded. Without it, a bounded source has caught up when
   * it ends, and any other when it has nothing ready.
   */
  caughtUp?(): Promise<void>;
  /**
   * Whether a partition has input that is still to be yielded, or may have, as when a server is out of reach.
   * That time does not count towards `idleTimeout`.
   */
  hasBacklog?(partition: string): boolean;
  /** Called once all output up to `position` is committed: the moment to acknowledge input. */
  commit?(position: SourcePosition): Promise<void> | void;
}

/** Some rows of one partition, and news about the source. A few thousand rows at most keep the event loop turning. */
export interface SourceChunk<T> {
  /** The rows, in order. May be empty. The run neither changes nor keeps the array. */
  readonly rows: readonly T[];
  /** The partition that the rows belong to. Each has its own watermark. Leave it out if there is only one. */
  readonly partition?: string;
  /** Partitions that exist from now on. The watermark waits for each, so announce all before the first row of any. */
  readonly opened?: readonly string[];
  /** The partition has no more rows after these, and stops holding the watermark. A later chunk reopens it. */
  readonly finished?: boolean;
  /** The entries of the position that this chunk changes. `null` removes an entry. */
  readonly position?: SourcePosition;
  /**
   * No later row of the partition has an earlier time in this field. A watermark that reads the field moves on as if a
   * row with this time had come.
   * @internal
   */
  readonly reached?: { readonly field: string; readonly time: number };
  /** The next chunk belongs to the same batch. No checkpoint falls between the two. */
  readonly more?: boolean;
  /** Input that could not be made into rows. The run counts it and applies `onBadRow`. */
  readonly bad?: readonly (BadRow & {
    /** How many of `rows` came before it. Default: all. */
    readonly index?: number;
  })[];
  /** How many unreadable values a permissive format turned into null. */
  readonly nulled?: number;
  /** Where `rows[index]` came from. Called only for an error message, before the next chunk is asked for. */
  locate?(index: number): RowLocation;
}

/** A place in the input. */
export interface RowLocation {
  /** The file, socket or topic partition. */
  readonly path?: string;
  /** The line, from 1, or a record's offset. */
  readonly line?: number;
}

/** Input that could not be used, as `onBadRow` gets it. */
export interface BadRow extends RowLocation {
  /** What is wrong, where, and what to do. */
  readonly error: TidemarkError;
  /** The text as read, or the row itself if the fault was found after parsing. */
  readonly raw: unknown;
}
