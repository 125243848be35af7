import type { Clock } from './clock.js';

/** What a run gives to every source and sink. */
export interface ConnectorContext {
  /** Aborts when the connector must stop waiting and let go of what it holds. */
  readonly signal: AbortSignal;
  /** The run's clock. */
  readonly clock: Clock;
  /** Whether the run keeps a checkpoint. */
  readonly checkpointed: boolean;
  /** Raises a process warning, once per run for each `code`. */
  warn(code: string, message: string): void;
  /** Shows a passing fault in `progress.retrying`. Call it with `null` once the fault is over. */
  retrying(fault: { readonly attempt: number; readonly message: string } | null): void;
}

/**
 * A connector or format as data, so that another engine can be told to do the same.
 * @internal
 */
export interface Spec {
  /** The factory's name: `'files'`, `'csv'`, `'kafkaSink'`. */
  readonly kind: string;
  /** Its arguments as the user gave them, the first under `path` or `dir`. May hold secrets: never print them. */
  readonly options: Readonly<Record<string, unknown>>;
}
