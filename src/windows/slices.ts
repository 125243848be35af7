import { calendarSpans } from './calendar.js';
import type { CalendarWindows, FixedWindows } from './spec.js';

/** A stretch of time in which no window starts or ends, so that all of its rows belong to the same windows. */
export interface Slice {
  readonly start: number;
  readonly end: number;
  /** The end of the first window that covers it. */
  readonly firstEnd: number;
  /** The end of the last. */
  readonly lastEnd: number;
}

export type Slicer = (time: number) => Slice;

const ALL_TIME: Slice = { start: -Infinity, end: Infinity, firstEnd: Infinity, lastEnd: Infinity };

export function slicerOf(windows: FixedWindows | CalendarWindows | undefined): Slicer {
  if (windows === undefined) return () => ALL_TIME;
  if (windows.kind === 'calendar') {
    const spanOf = calendarSpans(windows.unit, windows.zone);
    return (time) => {
      const { start, end } = spanOf(time);
      return { start, end, firstEnd: end, lastEnd: end };
    };
  }
  return (time) => {
    const lastStart = lastStartAt(windows, time);
    const firstEnd = firstEndAfter(windows, time);
    return {
      start: Math.max(lastStart, firstEnd - windows.slide),
      end: Math.min(lastStart + windows.slide, firstEnd),
      firstEnd,
      lastEnd: lastStart + windows.size,
    };
  };
}

function lastStartAt({ slide, offset }: FixedWindows, time: number): number {
  const past = (time - offset) % slide;
  return time - (past < 0 ? past + slide : past);
}

/** The first window end later than `time`. An infinite time gives itself. */
export function firstEndAfter(windows: FixedWindows, time: number): number {
  return Number.isFinite(time) ? lastStartAt(windows, time - windows.size) + windows.slide + windows.size : time;
}
