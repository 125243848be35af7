import Papa from 'papaparse';
import type { Format } from '../core/format.js';
import { convert, lineFormat } from './line-format.js';
import { toColumns, type RowOf, type Schema } from './schema.js';

interface CsvOptions { header?: boolean; delimiter?: string; zone?: string; encoding?: string; permissive?: boolean }

/** Delimited text. */
export function csv<const S extends Schema>(options: CsvOptions & { schema: S }): Format<RowOf<S>>;
export function csv(options?: CsvOptions & { schema?: undefined }): Format<Record<string, string>>;
export function csv(options: CsvOptions & { schema?: Schema } = {}): Format<unknown> {
  const columns = options.schema && toColumns('csv', options.schema);
  const { delimiter = ',', header = true } = options;
  const read = (text: string, state: { header?: string[] }): unknown => {
    if (text === '') return undefined;
    const cells = Papa.parse<string[]>(text, { delimiter }).data[0]!;
    if (header && !state.header) return void (state.header = cells);
    if (!columns) return Object.fromEntries(cells.map((cell, i) => [state.header?.[i] ?? `_c${i}`, cell]));
    return Object.fromEntries(columns.map((column, i) => [column.field, convert(column, cells[column.index ?? (state.header?.length ? state.header.indexOf(column.name) : i)], options.zone)]));
  };
  const cellsOf = (row: unknown, prefix = ''): [string, unknown][] =>
    Object.entries(row as object).flatMap(([name, value]): [string, unknown][] => (value?.constructor === Object ? cellsOf(value, `${prefix}${name}.`) : [[prefix + name, value]]));
  const line = (part: 0 | 1) => (row: unknown) => Papa.unparse([cellsOf(row).map((cell) => cell[part])], { delimiter });
  return { name: 'csv', extension: 'csv', columns: columns?.map((column) => column.field), spec: { kind: 'csv', options: { ...options } }, ...lineFormat(read, line(1), header ? line(0) : undefined) };
}
