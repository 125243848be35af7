import type { Row } from '../core/field.js';
import type { Batch } from '../core/sink.js';
import type { Progress } from './query.js';

/** Watches a run from inside, for metrics and timelines. The typed arrays are valid only during the call. */
export interface Observer {
  /** Rows got their event times. `marks` is the watermark before each, `watermark` that after the last. There may be no rows. */
  timed?(rows: readonly Row[], times: Float64Array, marks: Float64Array, watermark: number): void;
  late?(row: Row, time: number, watermark: number): void;
  /** A batch is about to be written. */
  output?(batch: Batch<unknown>): void;
  /** A batch has ended. */
  progress?(progress: Progress): void;
  /** A checkpoint took this long to save. */
  saved?(ms: number): void;
  closed?(): void;
}
