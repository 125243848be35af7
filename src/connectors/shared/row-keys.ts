import { invalid } from '../../core/arguments.js';
import { show, TidemarkError } from '../../core/errors.js';

export function checkKeyFields(where: string, key: unknown): void {
  if (!Array.isArray(key) || key.length === 0 || !key.every((name) => typeof name === 'string')) throw invalid(`The key of ${where}`, 'a list of field names', key);
}

/** The values that identify a row. A key field that is missing would make all rows one, so it is refused. */
export function keyValues(sink: string, row: unknown, fields: readonly string[]): unknown[] {
  return fields.map((field) => {
    if (typeof row !== 'object' || row === null || !(field in row)) {
      throw new TidemarkError('UNKNOWN_FIELD', `${sink} identifies rows by ${show(fields)}, but the row ${show(row)} has no field ${show(field)}. Keep that field, or name others in the sink's key option.`);
    }
    return (row as Record<string, unknown>)[field];
  });
}
