import { pause, systemClock } from '../../core/clock.js';
import type { ConnectorContext } from '../../core/connector.js';
import { formatDuration, toMillis, type Duration } from '../../core/duration.js';
import { isTidemarkError, TidemarkError } from '../../core/errors.js';
import type { Secrets } from './secrets.js';

const FIRST_WAIT_MS = 50;
const LONGEST_WAIT_MS = 2000;
const WARN_AFTER_MS = 10_000;

/** How one connector treats its client's errors. A `TidemarkError` is never retried. */
export interface RetryPolicy {
  readonly name: string;
  /** The code of a fault that is not worth another try. */
  readonly code: 'SOURCE_FAILED' | 'SINK_FAILED' | 'SPARK_FAILED';
  readonly retryMs: number;
  readonly secrets: Secrets;
  isPassing(error: unknown): boolean;
  describe(error: unknown): string;
}

export function toRetryMs(where: string, retryFor: Duration = '1 minute'): number {
  return retryFor === Infinity ? Infinity : toMillis(retryFor, `The retryFor of ${where}`);
}

/** Repeats work through passing faults. It waits on the system's clock: a server does not come back by a test's. */
export class Retrier {
  private readonly failing = new Set<object>();

  constructor(private readonly policy: RetryPolicy, private readonly context: Pick<ConnectorContext, 'signal' | 'retrying' | 'warn'>) {}

  async run<R>(work: () => Promise<R>): Promise<R> {
    const { policy, context, failing } = this;
    const call = {};
    let since: number | undefined;
    try {
      for (let attempt = 1; !context.signal.aborted; attempt++) {
        try {
          return await work();
        } catch (error) {
          if (context.signal.aborted) break;
          if (isTidemarkError(error)) throw error;
          const message = policy.secrets.hide(policy.describe(error));
          if (!policy.isPassing(error)) throw new TidemarkError(policy.code, `${policy.name} failed: ${message}`, { cause: policy.secrets.safe(error) });
          const waited = performance.now() - (since ??= performance.now());
          if (waited >= policy.retryMs) {
            throw new TidemarkError('CONNECTION_FAILED', `${policy.name} gave up after trying for ${formatDuration(policy.retryMs)}: ${message} Check the server and its address, or raise retryFor.`, { cause: policy.secrets.safe(error) });
          }
          failing.add(call);
          context.retrying({ attempt, message });
          if (waited >= WARN_AFTER_MS) context.warn('TIDEMARK_RETRYING', `${policy.name} is retrying: ${message}`);
          const backOff = Math.min(FIRST_WAIT_MS * 2 ** (attempt - 1), LONGEST_WAIT_MS) * (0.75 + Math.random() / 4);
          await pause(systemClock, Math.min(backOff, policy.retryMs - waited), context.signal);
        }
      }
      throw new TidemarkError('ABORTED', `${policy.name} was stopped.`);
    } finally {
      if (failing.delete(call) && failing.size === 0) context.retrying(null);
    }
  }
}

export function sentence(text: string): string {
  return /[.!?]$/.test(text) ? text : `${text}.`;
}
