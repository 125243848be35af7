import { Block } from '../core/columns/block.js';
import type { Warn } from '../core/errors.js';
import type { Row } from '../core/field.js';
import type { WatermarkGenerator } from './time/watermark-generator.js';

/** The most rows that an operator sends at once, so that the event loop can turn between packets. */
export const PACKET_ROWS = 2048;

/** All that a packet has beside its rows. The typed arrays may be longer than the packet. */
export interface PacketDetails {
  /** Each row's event time. Zero until one is declared. */
  readonly times: Float64Array;
  /** The watermark in force when each row arrives. It moves after every row, and this saves a message for each move. */
  readonly marks: Float64Array;
  /**
   * For each row, the index of the row that it was made from, in the last packet of the source or stateful step
   * before it. Left out when row `i` is from row `i`. Read it with `originsOf`.
   */
  readonly origins?: Int32Array;
  /** The watermark after the last row: `-Infinity` while there is none, `Infinity` once the input has ended. */
  readonly watermark: number;
  /** In update mode: results that no longer exist. */
  readonly retracted?: readonly Row[];
  /**
   * In update mode: this packet starts another round of the batch. Within a round no result comes twice, and all
   * retractions apply before all results. A later round may correct an earlier one.
   */
  readonly startsRound?: boolean;
  /** In update mode, at the end of a batch: window ends with a result to retract, though the watermark may be past. */
  readonly unsettled?: ReadonlySet<number>;
}

/**
 * Rows on their way between operators, as objects or as columns. The typed arrays and columns are valid only until
 * the operator that sent them is resumed. No operator changes a packet that it was given.
 *
 * The usual mistake is to read `rows` only to count or to pass them on. That makes an object of every row.
 */
export class Packet implements PacketDetails {
  readonly length: number;
  readonly times: Float64Array;
  readonly marks: Float64Array;
  readonly origins: Int32Array | undefined;
  readonly watermark: number;
  readonly retracted: readonly Row[] | undefined;
  readonly startsRound: boolean | undefined;
  readonly unsettled: ReadonlySet<number> | undefined;

  constructor(
    readonly block: Block,
    details: PacketDetails,
  ) {
    this.length = block.length;
    this.times = details.times;
    this.marks = details.marks;
    this.origins = details.origins;
    this.watermark = details.watermark;
    this.retracted = details.retracted;
    this.startsRound = details.startsRound;
    this.unsettled = details.unsettled;
  }

  /** The rows as objects, for a step that keeps them or gives them to a user's function. */
  get rows(): readonly Row[] {
    return this.block.rows;
  }

  /** The same rows with other details. */
  with(changes: Partial<PacketDetails>): Packet {
    const { times, marks, origins, watermark, retracted, startsRound, unsettled } = this;
    return new Packet(this.block, { times, marks, origins, watermark, retracted, startsRound, unsettled, ...changes });
  }
}

/** Output, made lazily. A promise asks the runtime to wait for it before resuming the operator. */
export type Packets = Iterable<Packet | Promise<unknown>>;

/**
 * One step of a running plan. It is synchronous, and free of I/O and clocks. Only `push` is required. The other members
 * are all that the runtime knows of a step.
 */
export interface Operator {
  /** Takes a packet from input number `port`. Its watermark is always passed on, if need be in a packet of no rows. */
  push(packet: Packet, port: number): Packets;
  /** The batch has ended: sends what goes out once a batch. A step that never has any leaves it out. */
  endBatch?(hadInput: boolean): Packets;
  readonly state?: OperatorState;
  /** How far the watermark that it passes on is behind the one that it gets. */
  readonly hold?: number;
  /** Each row that it sends is made from one row of the packet in hand, whose origin it keeps. */
  readonly keepsOrigins?: boolean;
  /** Each row that it sends goes out just when the watermark that it passes on moves beyond that row's time. */
  readonly releasesByWatermark?: boolean;
  /** Set by a step at which event time starts. */
  readonly generator?: WatermarkGenerator;
  /** Set by a step that ends its stream: how many more rows it wants. */
  readonly wanted?: number;
  /** Set by a step whose async calls can run on after `push`. */
  readonly calls?: AsyncCalls;
  /** Set by a step that looks rows up in one of its inputs. */
  readonly lookup?: TableInput;
  /** The open groups as result rows. */
  peek?(): Row[];
  /** In update mode, between batches: the results that have been sent and may yet change. */
  sentResults?(): Row[];
  /** The end of the next window to close, and the watermark that closes it. */
  nextClose?(): { readonly end: number; readonly watermark: number } | undefined;
}

/** An input whose rows are only looked up. None of them is ever late, and so none is refused after a flush. */
export interface TableInput {
  readonly port: number;
  /**
   * Whether the step waits for this input's watermark. If not, that watermark counts for nothing after the step, and
   * the runtime reads this input's backlog before it gives the step any other rows.
   */
  readonly holdsWatermark: boolean;
  /** Whether some row waits for nothing but this input's watermark. */
  holdsRows(): boolean;
}

/** A step's calls in flight. Their rows are in no checkpoint, so the runtime waits for all before it commits. */
export interface AsyncCalls {
  readonly isBusy: boolean;
  readonly hasResults: boolean;
  /** The watermark when the oldest row in flight came. */
  readonly oldestMark: number;
  /** Given a function, `push` returns once its last call has started, and the function is told of new results. */
  runOn(onResults: (() => void) | undefined): void;
  /** Sends the results that are ready, or waits for all. */
  results(which: 'ready' | 'all'): Packets;
  /** The run has ended, so no further call may start. */
  abandon(): void;
}

/**
 * Makes a bad row of one on which a user's function threw. It throws if the query is to fail on it. A row that was held
 * from an earlier packet has no origin.
 */
export type RowErrorHandler = (error: unknown, row: Row, origin: number | undefined) => void;

/** What an operator keeps between batches. */
export interface OperatorState {
  /** How many groups, rows or keys. */
  readonly size: number;
  /** Whether the end of the input has emptied it, so that it can take no more. */
  readonly flushed: boolean;
  /** The whole state, or what changed since the last `save` or `load`, in pieces of bounded size. */
  save(full: boolean): Iterable<Piece>;
  /** Called before the first `load`, with how the step that saved the pieces was made. */
  takeOver?(predecessor: Predecessor): void;
  /** Applies a piece. Pieces come in the order in which they were saved. */
  load(piece: Piece): void;
  /** For a step that keeps a copy of its input's `sentResults`: takes these in place of the ones that it has loaded. */
  rebuild?(results: readonly Row[]): void;
  /** All pieces have been applied: rebuilds what follows from them. `watermark` had reached the step by the save. */
  loaded?(watermark: number): void;
}

/** The step whose state another takes over, as far as `plan/signature.ts` lets the two differ. */
export interface Predecessor {
  /** The version of the layout of its pieces. */
  readonly version: number;
  readonly limits: Readonly<Record<string, unknown>>;
  /** For each aggregate that it stored, today's name, or undefined if it is dropped. */
  readonly aggregates: readonly (string | undefined)[];
  readonly userVersion: number | undefined;
}

/** Part of an operator's state, as checkpoints hold it. */
export interface Piece {
  /** State that belongs to no key. */
  readonly header?: unknown;
  readonly keys?: readonly unknown[];
  /** Each as long as `keys`. */
  readonly columns?: readonly (readonly unknown[])[];
  /** Keys that are gone. */
  readonly removed?: readonly unknown[];
}

/** The most keys in one piece. */
export const PIECE_KEYS = 4096;

/** How operators tell the run of rows that they did not use in full. */
export interface Reporter {
  /** A row of the packet in hand was dropped as late. `watermark` is what it was judged by, if not its mark. */
  late(packet: Packet, index: number, watermark?: number): void;
  partlyLate(time: number, watermark: number): void;
  /** A row was dropped because its key had been seen. */
  duplicate(): void;
  readonly warn: Warn;
}

const NO_NUMBERS = new Float64Array(0);
const NO_ROWS = Block.ofRows([]);

export function watermarkOnly(watermark: number): Packet {
  return new Packet(NO_ROWS, { times: NO_NUMBERS, marks: NO_NUMBERS, watermark });
}
