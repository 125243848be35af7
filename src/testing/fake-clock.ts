import type { Clock } from '../core/clock.js';

/** A clock that moves only when told to. */
export class FakeClock implements Clock {
  private readonly timers = new Set<{ readonly at: number; readonly callback: () => void }>();

  constructor(private time: number) {}

  now(): number {
    return this.time;
  }

  schedule(callback: () => void, ms: number): () => void {
    const timer = { at: this.time + ms, callback };
    this.timers.add(timer);
    return () => void this.timers.delete(timer);
  }

  /** Jumps, then calls what has come due, earliest first. */
  advance(ms: number): void {
    this.time += ms;
    for (const timer of [...this.timers].filter(({ at }) => at <= this.time).sort((a, b) => a.at - b.at)) {
      if (this.timers.delete(timer)) timer.callback();
    }
  }
}
