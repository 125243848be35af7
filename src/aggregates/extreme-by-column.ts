import type { Block } from '../core/columns/block.js';
import { selectAt } from '../core/columns/reader.js';
import { valueAt } from '../core/columns/vector.js';
import type { Selector } from '../core/field.js';
import { FoldColumn } from './fold-column.js';
import { type Chosen, extremeBy } from './folds.js';

/** `minBy` and `maxBy`. Nearly every row loses to the one that is held, and then its value is not read. */
export class ExtremeByColumn extends FoldColumn {
  constructor(
    private readonly sign: -1 | 1,
    private readonly input: Selector,
    by: Selector,
    compare: (a: unknown, b: unknown) => number,
  ) {
    super(extremeBy(sign, compare), by);
  }

  override add(block: Block, times: Float64Array, slots: Int32Array, from: number, to: number): void {
    const { sign } = this;
    const ranks = this.read(block, slots, from, to);
    const numbers = ranks.kind === 'number' && !ranks.gaps ? ranks.values : undefined;
    // Neighbours are often in one group, so what it takes to win there is kept at hand.
    let barSlot = 0;
    let bar = NaN;
    for (let i = from; i < to; i++) {
      const slot = slots[i]!;
      if (slot === 0) continue;
      if (slot !== barSlot) bar = this.barOf(slot);
      barSlot = slot;
      if (numbers !== undefined && sign * numbers[i]! < bar) continue;
      const rank = valueAt(ranks, i);
      if (rank === null || rank === undefined) continue;
      if (typeof rank === 'number' && sign * rank < bar) continue;
      this.load(slot, this.fold.add(this.save(slot), [selectAt(this.input, block, i), rank], times[i]!));
      bar = this.barOf(slot);
    }
  }

  /** A number that is below this, times the sign, loses. NaN if the slot holds no number. */
  private barOf(slot: number): number {
    const best = (this.save(slot) as Chosen)?.[2];
    return typeof best === 'number' ? this.sign * best : NaN;
  }
}
