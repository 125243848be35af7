import type { Accumulators } from '../../aggregates/accumulators.js';
import { compile, propertyKey, setField } from '../../core/compile.js';
import type { Row } from '../../core/field.js';
import type { AggregateNode } from '../../plan/nodes.js';
import type { Window } from '../../windows/spec.js';
import { keyPart } from '../state/key-reader.js';

export type ResultRow = (window: Window, key: unknown, slot: number) => Row;

/** Makes the rows of an aggregation: window, keys, aggregates. */
export function resultRow({ windows, keys }: AggregateNode, { names, columns }: Accumulators): ResultRow {
  const fields = [
    ...(windows ? ['window'] : []),
    ...keys.map(({ name }, i) => `${propertyKey(name)}: key${keys.length === 1 ? '' : `[${i}]`}`),
    ...names.map((name, i) => `${propertyKey(name)}: column${i}.result(slot)`),
  ];
  const scope = Object.fromEntries(columns.map((column, i) => [`column${i}`, column]));
  return compile<ResultRow>(`(window, key, slot) => ({ ${fields.join(', ')} })`, scope, (window, key, slot) => {
    const row: Record<string, unknown> = windows ? { window } : {};
    keys.forEach(({ name }, i) => setField(row, name, keyPart(key, i, keys.length)));
    names.forEach((name, i) => setField(row, name, columns[i]!.result(slot)));
    return row;
  });
}

export function windowOf(start: number, end: number): Window {
  return { start: new Date(start), end: new Date(end) };
}
