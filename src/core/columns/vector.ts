// A vector holds one field of many rows. It is never changed once a block has it, and its arrays may be longer than
// the block.
import type { Arena } from './arena.js';

/** What `gaps` says of a row. Steps read both kinds of gap as null. */
export const PRESENT = 0;
export const NULL = 1;
export const ABSENT = 2;

interface Gapped {
  /** Undefined if every row has a value. What the other array holds for a row with a gap means nothing. */
  readonly gaps: Uint8Array | undefined;
}

export interface NumberVector extends Gapped {
  readonly kind: 'number';
  readonly values: Float64Array;
}

/** Valid Dates, as their epoch milliseconds. */
export interface DateVector extends Gapped {
  readonly kind: 'date';
  readonly values: Float64Array;
}

/** 1 for true and 0 for false. */
export interface BooleanVector extends Gapped {
  readonly kind: 'boolean';
  readonly values: Uint8Array;
}

export interface TextVector extends Gapped {
  readonly kind: 'text';
  /** Each row's place in the dictionary. */
  readonly values: Int32Array;
  readonly dictionary: Dictionary;
}

/** Values as they are, for a field that is mixed, nested or of another type. An absent one is `undefined`. */
export interface PlainVector {
  readonly kind: 'plain';
  readonly values: readonly unknown[];
  readonly gaps: undefined;
}

export type Vector = NumberVector | DateVector | BooleanVector | TextVector | PlainVector;

/**
 * Texts that many blocks share, so that a step looks each up once. It may be added to, but no entry ever changes. One
 * that has reached `DICTIONARY_SIZE` is left to its blocks, and a new one is begun. A text may be in it twice.
 */
export type Dictionary = readonly string[];

export const DICTIONARY_SIZE = 1 << 16;

export function numberVector(values: Float64Array, gaps?: Uint8Array): NumberVector {
  return { kind: 'number', values, gaps };
}

export function dateVector(values: Float64Array, gaps?: Uint8Array): DateVector {
  return { kind: 'date', values, gaps };
}

export function booleanVector(values: Uint8Array, gaps?: Uint8Array): BooleanVector {
  return { kind: 'boolean', values, gaps };
}

export function textVector(values: Int32Array, dictionary: Dictionary, gaps?: Uint8Array): TextVector {
  return { kind: 'text', values, gaps, dictionary };
}

export function plainVector(values: readonly unknown[]): PlainVector {
  return { kind: 'plain', values, gaps: undefined };
}

/** What the row's object has in this field. */
export function valueAt(vector: Vector, index: number): unknown {
  const { gaps } = vector;
  if (gaps !== undefined && gaps[index] !== PRESENT) return gaps[index] === NULL ? null : undefined;
  switch (vector.kind) {
    case 'number':
      return vector.values[index];
    case 'date':
      return new Date(vector.values[index]!);
    case 'boolean':
      return vector.values[index] === 1;
    case 'text':
      return vector.dictionary[vector.values[index]!];
    case 'plain':
      return vector.values[index];
  }
}

/** Whether the row's value is neither null nor absent. */
export function hasValueAt(vector: Vector, index: number): boolean {
  if (vector.kind === 'plain') return vector.values[index] !== null && vector.values[index] !== undefined;
  return vector.gaps === undefined || vector.gaps[index] === PRESENT;
}

/** The rows from `from` up to `to`. */
export function sliceVector<V extends Vector>(vector: V, from: number, to: number): V {
  const values = vector.kind === 'plain' ? vector.values.slice(from, to) : vector.values.subarray(from, to);
  return withValues(vector, values, vector.gaps?.subarray(from, to));
}

/** The rows at `indexes`. */
export function pickVector<V extends Vector>(vector: V, indexes: Int32Array, arena: Arena): V {
  const gaps = vector.gaps && pickBytes(vector.gaps, indexes, arena);
  return withValues(vector, pickValues(vector, indexes, arena), gaps);
}

/** A spread would be slow, and would give V8 further shapes of vector to tell apart. */
function withValues<V extends Vector>(vector: V, values: Vector['values'], gaps: Uint8Array | undefined): V {
  const { kind } = vector;
  return (vector.kind === 'text' ? { kind, values, gaps, dictionary: vector.dictionary } : { kind, values, gaps }) as V;
}

// Each type of array has a loop of its own, because V8 slows one that has met several.
function pickValues(vector: Vector, indexes: Int32Array, arena: Arena): Vector['values'] {
  const { length } = indexes;
  switch (vector.kind) {
    case 'number':
    case 'date': {
      const { values } = vector;
      const picked = arena.numbers(length);
      for (let i = 0; i < length; i++) picked[i] = values[indexes[i]!]!;
      return picked;
    }
    case 'text': {
      const { values } = vector;
      const picked = arena.integers(length);
      for (let i = 0; i < length; i++) picked[i] = values[indexes[i]!]!;
      return picked;
    }
    case 'boolean':
      return pickBytes(vector.values, indexes, arena);
    case 'plain':
      return pickItems(vector.values, indexes);
  }
}

function pickBytes(bytes: Uint8Array, indexes: Int32Array, arena: Arena): Uint8Array {
  const picked = arena.bytes(indexes.length);
  for (let i = 0; i < indexes.length; i++) picked[i] = bytes[indexes[i]!]!;
  return picked;
}

export function pickItems<T>(items: readonly T[], indexes: Int32Array): T[] {
  const picked = new Array<T>(indexes.length);
  for (let i = 0; i < indexes.length; i++) picked[i] = items[indexes[i]!]!;
  return picked;
}
