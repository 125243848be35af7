import type { Row } from '../../core/field.js';
import type { Pane } from './group-table.js';

/** Takes a result and its window's end. Returns true when the caller should pause and let the results go. */
export type Emit = (row: Row, end: number) => boolean;

/** Work that pauses whenever `Emit` asks it to. */
export type Steps = Iterable<void>;

/** How panes make up windows. Results always come in order of their window's end. */
export interface Windowing {
  /** The end of the first window that has rows and ends after `closedTo`. */
  nextEnd(closedTo: number): number | undefined;
  /** Emits, if asked to, the windows that end in `(closedTo, watermark]`, and forgets what no later window needs. */
  close(closedTo: number, watermark: number, emit: Emit | undefined): Steps;
  /** Emits the groups of the windows that end in `(after, until]`: all, or those that hold one of the slots in `only`. */
  read(after: number, until: number, only: readonly number[] | undefined, emit: Emit): Steps;
  /** A row was added to a pane that some closed window covered. */
  revised(slot: number, pane: Pane): void;
}
