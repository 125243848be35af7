import type { Arena } from '../../core/columns/arena.js';
import type { Json } from '../../core/json.js';
import type { Plan } from '../scan/plan.js';
import type { Scan } from '../scan/scan.js';
import { utf8Text } from './bytes.js';
import type { Charset } from './charset.js';
import type { Output } from './output.js';

export const LF = 10;
export const CR = 13;

/** Whole lines, and a reader's place in them. */
export interface Block {
  readonly bytes: Uint8Array;
  /** Just after the last line end. */
  readonly end: number;
  /** The end of all that has arrived, half a line included. */
  readonly held: number;
  /** Whether the input ends here. */
  readonly final: boolean;
  readonly charset: Charset;
  /** Where the columns that are made of it may lie. */
  readonly arena?: Arena;
  /** Whether the bytes stay as they are for as long as those columns are in use. */
  readonly isLent?: boolean;
  /** A scan of its first lines that was made ahead, on another thread. */
  readonly scan?: Scan;
  /** Where the next row starts. */
  at: number;
  /** The line on which it starts. */
  line: number;
}

/** The part of a format that makes rows of the lines of one input. */
export interface LineReader<T> {
  /**
   * Looks at the start of the input, and may step over lines that hold no row. Unless it `must` decide, it may give
   * false to be asked again with more. It may look ahead in the prefix until its first `read` ends.
   */
  start(prefix: Block, must: boolean): boolean;
  /** Reads up to the first row that is not complete. */
  read(block: Block, output: Output<T>): void;
  /** How the coming lines are to be scanned, if they are. */
  plan?(): Plan | undefined;
  /** What it has learnt about the input. */
  state(): Json;
}

/** The first CR or LF in `[from, to)`, or `to`. */
export function lineEnd(bytes: Uint8Array, from: number, to: number): number {
  let at = from;
  while (at < to && bytes[at] !== LF && bytes[at] !== CR) at++;
  return at;
}

/** Just after the last CR or LF in `[from, to)`, or `from`. */
export function afterLastLine(bytes: Uint8Array, from: number, to: number): number {
  let at = to;
  while (at > from && bytes[at - 1] !== LF && bytes[at - 1] !== CR) at--;
  return at;
}

/** Steps over the line end at `at`. */
export function nextLine(bytes: Uint8Array, at: number, end: number): number {
  return bytes[at] === CR && at + 1 < end && bytes[at + 1] === LF ? at + 2 : at + 1;
}

/** What a bad row shows of a line that is over the limit. It is the same however much of the line has arrived. */
export function excerpt(bytes: Uint8Array, start: number, limit: number): string {
  return utf8Text(bytes, start, start + Math.min(limit, 200));
}
