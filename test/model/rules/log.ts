// The model keeps every row and works each answer out afresh. It is slow so that it can be plainly right,
// and it imports nothing from the library.
import type { Item, Options, Row } from '../scenario.js';

export interface Timed<R = Item> {
  readonly row: R;
  readonly time: number;
  /** Set on a step's own result, which is never late downstream. */
  readonly result?: boolean;
}

/** What travels between steps. The watermark is `-Infinity` while unset, and `Infinity` for the flush at the end. */
export type Event = Timed<Row> | { readonly watermark: number };

/** Where a step reports. */
export interface Outlet {
  readonly options: Options;
  emit(event: Event): void;
  late(dropped: Timed, watermark: number): void;
  partlyLate(): void;
}

/** A step with one input. `watermark` is the one in force when the row arrives. */
export interface Step {
  onRow(arrival: Timed, watermark: number): void;
  onWatermark(watermark: number): void;
}

/** Whether a row, judged by its own time, is late. */
export function isBehind({ time, result }: Timed, watermark: number, options: Options): boolean {
  if (result) return false;
  return options.compat ? time <= watermark : time < watermark;
}

/** Hands on a result that the watermark has released. Downstream, the watermark first sweeps up to its time. */
export function release(out: Outlet, row: Row, time: number): void {
  out.emit({ watermark: time });
  out.emit({ row, time, result: true });
}

/** In order of event time, then of arrival. */
export function byTime<T extends { readonly time: number }>(rows: readonly T[]): T[] {
  return rows.toSorted((a, b) => a.time - b.time);
}

/** Takes the matching entries out of a list. */
export function extract<T>(list: T[], matches: (entry: T) => boolean): T[] {
  const taken = list.filter(matches);
  list.splice(0, list.length, ...list.filter((entry) => !taken.includes(entry)));
  return taken;
}
