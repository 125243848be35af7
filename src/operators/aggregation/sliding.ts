import { EMPTY } from '../../aggregates/accumulators.js';
import { RangeFold } from '../../aggregates/range-fold.js';
import type { Row } from '../../core/field.js';
import { compareValues } from '../../core/key.js';
import { firstEndAfter } from '../../windows/slices.js';
import type { FixedWindows, Window } from '../../windows/spec.js';
import { PACKET_ROWS } from '../operator.js';
import { TimeQueue } from '../state/time-queue.js';
import type { GroupTable, Pane } from './group-table.js';
import { type ResultRow, windowOf } from './result-row.js';
import type { Emit, Steps, Windowing } from './windowing.js';

/** One key's panes. */
class Series extends RangeFold {
  key: unknown;
  /** Whether it is among `current` or `joining`. */
  listed = false;
}

/** Windows that overlap. A row is folded into one pane, and panes are merged on the way out. Groups come in key order. */
export class Sliding implements Windowing {
  /** By key id. */
  private readonly series: (Series | undefined)[] = [undefined];
  /** The keys of the window emitted last, in order, and those that the next one adds. */
  private current: Series[] = [];
  private joining: Series[] = [];
  /** Panes that no emitted window has reached. */
  private readonly ahead = new TimeQueue<Pane>();
  private reached = -Infinity;

  /** `emitsOnClose` is false when results have gone out before their windows close, which then needs no lists. */
  constructor(private readonly table: GroupTable, private readonly result: ResultRow, private readonly windows: FixedWindows, emitsOnClose: boolean) {
    if (emitsOnClose) table.onNewPane = (pane) => this.ahead.push(pane.start, pane);
    table.onNewGroup = (slot, pane) => {
      const series = (this.series[table.keyIds[slot]!] ??= new Series(table.accumulators));
      series.key = table.keyOf(slot);
      series.insert(pane.start, slot);
    };
  }

  nextEnd(closedTo: number): number | undefined {
    const pane = this.table.panes.peek();
    return pane && Math.max(pane.firstEnd, firstEndAfter(this.windows, closedTo));
  }

  revised(slot: number, pane: Pane): void {
    if (pane.start >= this.reached) return;
    this.seriesOf(slot).rewind();
    this.list(slot);
  }

  *close(closedTo: number, watermark: number, emit: Emit | undefined): Steps {
    if (emit === undefined) return yield* this.forget(watermark);
    for (let end; (end = this.nextEnd(closedTo)) !== undefined && end <= watermark; closedTo = end) {
      this.reach(end);
      const [listed, window] = [this.current, windowOf(end - this.windows.size, end)];
      this.current = [];
      for (let from = 0; from < listed.length; from += PACKET_ROWS) if (this.emitSome(listed, from, window, emit)) yield;
      yield* this.forget(end);
    }
  }

  private emitSome(listed: readonly Series[], from: number, window: Window, emit: Emit): boolean {
    const [start, end] = [window.start.getTime(), window.end.getTime()];
    let full = false;
    for (let i = from, to = Math.min(from + PACKET_ROWS, listed.length); i < to; i++) {
      const series = listed[i]!;
      const slot = series.fold(start, end);
      series.listed = slot !== EMPTY;
      if (slot === EMPTY) continue;
      this.current.push(series);
      full = emit(this.result(window, series.key, slot), end);
    }
    return full;
  }

  /** Lists the keys of every pane before `end`. */
  private reach(end: number): void {
    while (this.ahead.isDue(end - 1)) for (const slot of this.ahead.pop().slots) this.list(slot);
    this.reached = end;
    if (this.joining.length === 0) return;
    // The sort finds the two ordered runs and merges them, so known keys cost one comparison each.
    this.current = this.current.concat(this.joining.sort(byKey)).sort(byKey);
    this.joining = [];
  }

  private list(slot: number): void {
    const series = this.seriesOf(slot);
    if (!series.listed) this.joining.push(series);
    series.listed = true;
  }

  private *forget(watermark: number): Steps {
    for (let pane; (pane = this.table.popClosed(watermark)); ) {
      while (this.ahead.isDue(pane.start)) this.ahead.pop();
      for (let from = 0; from < pane.slots.length; from += PACKET_ROWS) {
        if (from > 0) yield;
        this.forgetSome(pane.slots, from);
      }
    }
  }

  private forgetSome(slots: readonly number[], from: number): void {
    for (let i = from, to = Math.min(from + PACKET_ROWS, slots.length); i < to; i++) {
      const id = this.table.keyIds[slots[i]!]!;
      const series = this.series[id]!;
      series.shift();
      if (series.isEmpty) this.series[id] = undefined;
      this.table.remove(slots[i]!);
    }
  }

  *read(after: number, until: number, only: readonly number[] | undefined, emit: Emit): Steps {
    const { size, slide } = this.windows;
    const results = new Map<number, { window: Window; rows: Row[] }>();
    let made = 0;
    for (const [series, starts] of this.startsBySeries(only)) {
      // A copy, so that a look at open windows leaves the merges of closing ones alone.
      const fold = new RangeFold(this.table.accumulators);
      for (let i = series.head; i < series.slots.length; i++) fold.insert(series.times[i]!, series.slots[i]!);
      let end = firstEndAfter(this.windows, after);
      for (const start of starts) {
        for (end = Math.max(end, firstEndAfter(this.windows, start)); end <= Math.min(until, start + size); end += slide, made++) {
          let group = results.get(end);
          if (!group) results.set(end, (group = { window: windowOf(end - size, end), rows: [] }));
          group.rows.push(this.result(group.window, series.key, fold.fold(end - size, end)));
        }
      }
      fold.rewind();
      if (made < PACKET_ROWS) continue;
      made = 0;
      yield;
    }
    for (const [end, { rows }] of [...results].sort(([a], [b]) => a - b)) for (const row of rows) if (emit(row, end)) yield;
  }

  /** Each key, in order, with the starts of those of its panes that hold one of the slots. */
  private startsBySeries(only: readonly number[] | undefined): [Series, number[]][] {
    const starts = new Map<Series, number[]>();
    for (const slot of only ?? this.table.panes.items().flatMap((pane) => pane.slots)) {
      const series = this.seriesOf(slot);
      if (!starts.has(series)) starts.set(series, []);
      starts.get(series)!.push(this.table.starts[slot]!);
    }
    for (const list of starts.values()) list.sort((a, b) => a - b);
    return [...starts].sort(([a], [b]) => byKey(a, b));
  }

  private seriesOf(slot: number): Series {
    return this.series[this.table.keyIds[slot]!]!;
  }
}

function byKey(a: Series, b: Series): number {
  return compareValues(a.key, b.key);
}
