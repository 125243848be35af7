import type { Row } from '../../core/field.js';
import { refusePromise } from '../../core/synchronous.js';
import type { Condition, PatternStep } from '../../plan/pattern.js';
import { setColumns, type Stretch } from './attempt.js';

/** Asks a user's condition. One that looks only at the row is asked once, however many attempts want to know. */
export class RowTest {
  private readsColumns: boolean;
  private lastOrder = -1;
  private lastVerdict = false;

  /**
   * A function's `length` misses a rest parameter or one with a default. This shows if it is used after all. It is in a
   * `#` field, or the memory guard would trip it by weighing it.
   */
  readonly #tripwire: Row = new Proxy(
    {},
    {
      get: () => this.trip(undefined),
      has: () => this.trip(false),
      ownKeys: () => this.trip([]),
      getOwnPropertyDescriptor: () => this.trip(undefined),
    },
  );

  /** The condition is shown the columns of the first `stepCount` steps. */
  constructor(
    private readonly condition: Condition,
    private readonly steps: readonly PatternStep[],
    private readonly stepCount: number,
  ) {
    this.readsColumns = condition.length > 1;
  }

  /** `order` tells one row from another. */
  fits(row: Row, order: number, taken: Stretch | undefined): boolean {
    if (!this.mayFit(row, order)) return false;
    if (!this.readsColumns) return true;
    const columns = {};
    setColumns(columns, this.steps, this.stepCount, taken);
    return this.ask(row, columns);
  }

  /** False if the row fits no attempt, whatever that has taken. */
  mayFit(row: Row, order: number): boolean {
    if (!this.readsColumns && order !== this.lastOrder) this.askOfRowAlone(row, order);
    return this.readsColumns || this.lastVerdict;
  }

  private askOfRowAlone(row: Row, order: number): void {
    try {
      this.lastVerdict = this.ask(row, this.#tripwire);
      this.lastOrder = order;
    } catch (error) {
      if (!this.readsColumns) throw error;
    }
  }

  private ask(row: Row, columns: Row): boolean {
    const { condition } = this;
    return Boolean(refusePromise('a step of match()', condition(row, columns)));
  }

  private trip<T>(answer: T): T {
    this.readsColumns = true;
    return answer;
  }
}
