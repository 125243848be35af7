import type { Format } from '../core/format.js';
import { convert, lineFormat } from './line-format.js';
import { toColumns, type RowOf, type Schema } from './schema.js';

/** JSON Lines: each line is a row. */
export function jsonl<const S extends Schema>(options: { schema: S; zone?: string }): Format<RowOf<S>>;
export function jsonl<T = Record<string, unknown>>(options?: { schema?: undefined }): Format<T>;
export function jsonl(options: { schema?: Schema; zone?: string } = {}): Format<unknown> {
  const columns = options.schema && toColumns('jsonl', options.schema);
  const read = (text: string): unknown => {
    if (text.trim() === '') return undefined;
    const value = JSON.parse(text) as Record<string, unknown>;
    return columns ? Object.fromEntries(columns.map((column) => [column.field, convert(column, value[column.name], options.zone)])) : value;
  };
  const write = (row: unknown): string => JSON.stringify(row, (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value));
  return { name: 'jsonl', extension: 'jsonl', columns: columns?.map((column) => column.field), spec: { kind: 'jsonl', options }, ...lineFormat(read, write) };
}
