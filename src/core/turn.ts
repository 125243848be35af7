// Taken at load, so that a test runner's fake timers cannot stall a run.
const { setImmediate, setTimeout, clearTimeout } = globalThis;

/** Lets I/O and timers run. */
export function turn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Waits for work that may be stuck in a user's code, but no longer than `ms` of real time. */
export async function within(ms: number, work: unknown): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  try {
    await Promise.race([work, new Promise((resolve) => (timer = setTimeout(resolve, ms)))]);
  } finally {
    clearTimeout(timer);
  }
}

const ends = new WeakSet<object>();

/** Marks the end of a run that was told to stop. A callback such as `() => query.stop()` returns it, and the run must not wait for itself. */
export function unawaited<R>(end: Promise<R>): Promise<R> {
  ends.add(end);
  return end;
}

/** Whether a callback returned something to wait for. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function' && !ends.has(value as object);
}

/** Wakes everything that waits for news. News with nobody waiting is not kept, so check your condition first. */
export class Notifier {
  private waiting: Promise<void> | undefined;
  private wake: (() => void) | undefined;

  wait(): Promise<void> {
    return (this.waiting ??= new Promise((resolve) => (this.wake = resolve)));
  }

  readonly notify = (): void => {
    this.wake?.();
    this.waiting = this.wake = undefined;
  };
}
