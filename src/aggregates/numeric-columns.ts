import { withRoom } from '../core/arrays.js';
import type { Block } from '../core/columns/block.js';
import { VectorReader } from '../core/columns/reader.js';
import { hasValueAt, type NumberVector, PRESENT, valueAt } from '../core/columns/vector.js';
import { show, type Warn } from '../core/errors.js';
import type { Selector } from '../core/field.js';
import type { Column } from './column.js';
import { notANumber } from './inputs.js';

// count, sum and avg are most of all aggregation, so they live in typed arrays.

export class CountColumn implements Column {
  private cells = new Float64Array(0);
  private readonly reader: VectorReader | undefined;

  /** Without an `input`, it counts every row. */
  constructor(input: Selector | undefined) {
    this.reader = input === undefined ? undefined : new VectorReader(input);
  }

  grow(capacity: number): void {
    this.cells = withRoom(this.cells, capacity);
  }

  clear(slot: number): void {
    this.cells[slot] = 0;
  }

  add(block: Block, _times: Float64Array, slots: Int32Array, from: number, to: number): void {
    const { cells } = this;
    if (!this.reader) return this.addAll(slots, from, to);
    const vector = this.reader.read(block, from, to, slots);
    for (let i = from; i < to; i++) if (slots[i] !== 0 && hasValueAt(vector, i)) cells[slots[i]!]!++;
  }

  /** V8 checks each array anew on each round of a loop, so a round takes four rows. */
  private addAll(slots: Int32Array, from: number, to: number): void {
    const { cells } = this;
    let i = from | 0;
    for (; i + 4 <= to; i += 4) {
      cells[slots[i]!]!++;
      cells[slots[i + 1]!]!++;
      cells[slots[i + 2]!]!++;
      cells[slots[i + 3]!]!++;
    }
    for (; i < to; i++) cells[slots[i]!]!++;
    // The rows that are left out were counted there.
    cells[0] = 0;
  }

  combine(into: number, older: number, newer: number): void {
    this.cells[into] = this.cells[older]! + this.cells[newer]!;
  }

  result(slot: number): number {
    return this.cells[slot]!;
  }

  save(slot: number): unknown {
    return this.cells[slot];
  }

  load(slot: number, state: unknown): void {
    this.cells[slot] = state as number;
  }
}

/** Two cells a slot: the sum of the numbers, and how many values there were. Bigints are summed apart, exactly. */
export class SumColumn implements Column {
  private cells = new Float64Array(0);
  private bigints: Map<number, bigint> | undefined;
  private readonly reader: VectorReader;
  private hasWarned = false;

  constructor(
    private readonly name: string,
    input: Selector,
    private readonly average: boolean,
    private readonly warn: Warn,
  ) {
    this.reader = new VectorReader(input);
  }

  add(block: Block, _times: Float64Array, slots: Int32Array, from: number, to: number): void {
    const vector = this.reader.read(block, from, to, slots);
    if (vector.kind === 'number') return this.addNumbers(vector, slots, from, to);
    for (let i = from; i < to; i++) if (slots[i] !== 0) this.addValue(slots[i]!, valueAt(vector, i));
  }

  private addNumbers({ values, gaps }: NumberVector, slots: Int32Array, from: number, to: number): void {
    const { cells } = this;
    for (let i = from | 0; i < to; i++) {
      const slot = slots[i]!;
      if (slot === 0 || (gaps !== undefined && gaps[i] !== PRESENT)) continue;
      const at = slot << 1;
      const sum = cells[at]! + values[i]!;
      cells[at] = Math.abs(sum) <= Number.MAX_SAFE_INTEGER ? sum : this.plus(cells[at]!, values[i]!);
      cells[at | 1]!++;
    }
  }

  private addValue(slot: number, value: unknown): void {
    const { cells } = this;
    if (value === null || value === undefined) return;
    if (typeof value === 'number') cells[2 * slot] = this.plus(cells[2 * slot]!, value);
    else if (typeof value === 'bigint') this.setBigint(slot, (this.bigints?.get(slot) ?? 0n) + value);
    else throw notANumber(this.name, value);
    cells[2 * slot + 1]!++;
  }

  private setBigint(slot: number, sum: bigint): void {
    this.bigints ??= new Map();
    this.bigints.set(slot, sum);
  }

  private plus(a: number, b: number): number {
    const sum = a + b;
    if (Math.abs(sum) > Number.MAX_SAFE_INTEGER && !this.hasWarned) this.checkExact(a, b, sum);
    return sum;
  }

  /** Every number beyond 2^53 is whole, so two such are taken for measurements, which nobody expects to be exact. */
  private checkExact(a: number, b: number, sum: number): void {
    if (![a, b].every(Number.isInteger) || ![a, b].some(Number.isSafeInteger)) return;
    if (BigInt(a) + BigInt(b) === BigInt(sum)) return;
    this.hasWarned = true;
    this.warn(
      'TIDEMARK_INEXACT_INTEGER',
      `The aggregate ${show(this.name)} has added whole numbers beyond 2^53, where a number is no longer exact, and ` +
        "its sum was rounded. For an exact sum, give the column the type 'bigint', " +
        'or convert the values with BigInt().',
    );
  }

  grow(capacity: number): void {
    this.cells = withRoom(this.cells, 2 * capacity);
  }

  clear(slot: number): void {
    this.cells[2 * slot] = this.cells[2 * slot + 1] = 0;
    this.bigints?.delete(slot);
  }

  combine(into: number, older: number, newer: number): void {
    const { cells, bigints } = this;
    cells[2 * into] = this.plus(cells[2 * older]!, cells[2 * newer]!);
    cells[2 * into + 1] = cells[2 * older + 1]! + cells[2 * newer + 1]!;
    if (bigints === undefined) return;
    if (bigints.has(older) || bigints.has(newer))
      bigints.set(into, (bigints.get(older) ?? 0n) + (bigints.get(newer) ?? 0n));
    else bigints.delete(into);
  }

  result(slot: number): number | bigint | null {
    const count = this.cells[2 * slot + 1]!;
    if (count === 0) return null;
    return this.average ? Number(this.total(slot)) / count : this.total(slot);
  }

  private total(slot: number): number | bigint {
    const sum = this.cells[2 * slot]!;
    const big = this.bigints?.get(slot);
    if (big === undefined) return sum;
    return Number.isInteger(sum) ? big + BigInt(sum) : Number(big) + sum;
  }

  save(slot: number): unknown {
    return this.average ? [this.total(slot), this.cells[2 * slot + 1]] : this.result(slot);
  }

  load(slot: number, state: unknown): void {
    this.clear(slot);
    if (state === null) return;
    const total = this.average ? (state as unknown[])[0] : state;
    if (typeof total === 'bigint') this.setBigint(slot, total);
    else this.cells[2 * slot] = total as number;
    this.cells[2 * slot + 1] = this.average ? (state as number[])[1]! : 1;
  }
}
