import { counting } from '../arrays.js';
import type { Row } from '../field.js';
import { Arena } from './arena.js';
import { type DateVector, pickItems, pickVector, sliceVector, type Vector } from './vector.js';

/**
 * Rows that are not objects yet. It and its vectors may lie in memory that is used again after their packet or chunk,
 * so a step that keeps rows makes objects of them. Nothing here throws: a row that cannot be read is a bad row of its
 * chunk, and is in no block.
 */
export interface Columns {
  /** Undefined for a field that it did not convert, which is then read from the objects. */
  vector(field: string): Vector | undefined;
  /** For a field of texts that each name an instant in whatever zone they are read, as ISO 8601 with an offset does. */
  instants?(field: string): DateVector | undefined;
  /** New, whole objects for the rows at these rising indexes, with every field, converted or not. */
  rowsAt(indexes: Int32Array): Row[];
}

/**
 * Some rows, held as objects or as columns. Once all the objects have been asked for, a user's function may have
 * changed them, so from then on the block holds only those.
 */
export class Block {
  private constructor(
    readonly length: number,
    private objects: readonly Row[] | undefined,
    private unmade: Columns | undefined,
  ) {}

  static ofRows(rows: readonly unknown[]): Block {
    return new Block(rows.length, rows as readonly Row[], undefined);
  }

  static ofColumns(length: number, columns: Columns): Block {
    return length === 0 ? Block.ofRows([]) : new Block(length, undefined, columns);
  }

  /** Undefined if it holds objects. */
  get columns(): Columns | undefined {
    return this.unmade;
  }

  /** Every row as an object. This is the dear way to read a block of columns. */
  get rows(): readonly Row[] {
    this.objects ??= this.unmade!.rowsAt(counting(this.length).subarray(0, this.length));
    this.unmade = undefined;
    return this.objects;
  }

  /** One row as an object, which leaves the others as they are. */
  row(index: number): Row {
    return this.unmade ? this.unmade.rowsAt(Int32Array.of(index))[0]! : this.objects![index]!;
  }

  /** The rows from `from` up to `to`. */
  slice(from: number, to = this.length): Block {
    const end = Math.min(to, this.length);
    if (from === 0 && end === this.length) return this;
    if (!this.unmade) return Block.ofRows(this.rows.slice(from, end));
    const indexes = counting(end).subarray(from, end);
    return Block.ofColumns(indexes.length, new Subset(this.unmade, indexes, new Arena()));
  }

  /** The rows at these rising indexes. It is valid while they stay as they are, and the arena is not reset. */
  pick(indexes: Int32Array, arena = new Arena()): Block {
    if (indexes.length === this.length) return this;
    if (!this.unmade) return Block.ofRows(pickItems(this.rows, indexes));
    return Block.ofColumns(indexes.length, new Subset(this.unmade, indexes, arena));
  }
}

/** Some of the rows of other columns. A vector is cut down only when a step reads it. */
class Subset implements Columns {
  private readonly vectors = new Map<string, Vector | undefined>();

  constructor(
    private readonly all: Columns,
    private readonly indexes: Int32Array,
    private readonly arena: Arena,
  ) {}

  vector(field: string): Vector | undefined {
    if (!this.vectors.has(field)) this.vectors.set(field, this.cut(this.all.vector(field)));
    return this.vectors.get(field);
  }

  instants(field: string): DateVector | undefined {
    return this.cut(this.all.instants?.(field));
  }

  rowsAt(indexes: Int32Array): Row[] {
    const inAll = new Int32Array(indexes.length);
    for (let i = 0; i < indexes.length; i++) inAll[i] = this.indexes[indexes[i]!]!;
    return this.all.rowsAt(inAll);
  }

  private cut<V extends Vector>(vector: V | undefined): V | undefined {
    if (vector === undefined) return undefined;
    const { indexes } = this;
    const from = indexes[0]!;
    const to = indexes[indexes.length - 1]! + 1;
    return to - from === indexes.length ? sliceVector(vector, from, to) : pickVector(vector, indexes, this.arena);
  }
}
