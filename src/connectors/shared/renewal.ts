import { systemClock } from '../../core/clock.js';

/** Repeats work in the background, by real time, while its owner is idle. The work must not reject. */
export class Renewal {
  private cancel: (() => void) | undefined;
  private running: Promise<void> | undefined;

  start(everyMs: number, work: () => Promise<void>): void {
    const cancel = (this.cancel = systemClock.schedule(() => {
      this.running = work().then(() => {
        if (this.cancel === cancel) this.start(everyMs, work);
      });
    }, everyMs));
  }

  /** Resolves once no work is in flight. */
  async stop(): Promise<void> {
    this.cancel?.();
    this.cancel = undefined;
    await this.running;
  }
}
