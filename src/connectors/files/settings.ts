import type { Format } from '../../core/format.js';

export type Order = 'name' | 'modified' | 'latest' | 'eventTime';

/** The arguments of `files`, checked. */
export interface Settings<T> {
  readonly paths: readonly string[];
  readonly format: Format<T>;
  readonly watch: boolean;
  readonly order: Order;
  readonly filesPerBatch: number;
  readonly settleMs: number | undefined;
}
