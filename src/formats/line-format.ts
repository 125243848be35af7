import { messageOf, TidemarkError } from '../core/errors.js';
import type { Decoded, Format } from '../core/format.js';
import type { RowLocation } from '../core/source.js';
import { toEpochMillis } from '../core/time.js';
import type { Column } from './schema.js';

export function convert(column: Column, value: unknown, zone?: string): unknown {
  if (column.optional && (value == null || value === '' || value === 'NA')) return null;
  const { kind } = column;
  const out = kind === 'string' ? value : kind === 'timestamp' ? new Date(toEpochMillis(value, column.unit, zone)) : kind === 'bigint' ? BigInt(value as string) : kind === 'boolean' ? /^(true|yes|1)$/i.test(String(value)) : value === '' ? NaN : Number(value);
  if (out == null || (kind !== 'string' && Number.isNaN(Number(out)))) throw new Error(`column ${column.name} is not a ${kind}`);
  return out;
}

/** A format with one row on each line, in UTF-8. `read` gives undefined for a line that holds no row. */
export function lineFormat<T>(read: (text: string, state: { header?: string[] }) => unknown, write: (row: unknown) => string, header?: (row: unknown) => string): Pick<Format<T>, 'decoder' | 'decodeMessage' | 'encoder' | 'encodeMessage'> {
  const fault = (error: unknown, at: RowLocation): TidemarkError => new TidemarkError('BAD_ROW', `${at.path}, line ${at.line}: ${messageOf(error)}`, { cause: error });
  return {
    decoder({ path, resume }) {
      const state = { line: 0, ...(resume?.state as object) } as { line: number; header?: string[] };
      let offset = resume?.offset ?? 0;
      let held = Buffer.alloc(0);
      const take = (length: number): Decoded<T> => {
        const texts = held.toString('utf8', 0, length).split(/\r?\n/);
        if (texts.at(-1) === '') texts.pop();
        held = held.subarray(length);
        offset += length;
        const rows: T[] = [];
        const lines: number[] = [];
        const bad = [];
        for (const raw of texts) {
          const line = ++state.line;
          try {
            const row = read(raw, state);
            if (row !== undefined) lines[rows.push(row as T) - 1] = line;
          } catch (error) {
            bad.push({ error: fault(error, { path, line }), raw, path, line, index: rows.length });
          }
        }
        return { rows, bad, locate: (index) => ({ path, line: lines[index] }) };
      };
      return {
        push: (bytes) => take((held = Buffer.concat([held, bytes])).lastIndexOf(10) + 1),
        flush: () => take(0),
        end: () => take(held.length),
        position: () => ({ offset, state: { ...state } }),
      };
    },
    decodeMessage(bytes, location) {
      try {
        return read(Buffer.from(bytes).toString(), { header: [] }) as T;
      } catch (error) {
        throw fault(error, location);
      }
    },
    encoder() {
      let started = false;
      return {
        encode(rows) {
          const first = header && !started && rows.length > 0 ? `${header(rows[0])}\n` : '';
          started ||= rows.length > 0;
          return Buffer.from(first + rows.map((row) => `${write(row)}\n`).join(''));
        },
      };
    },
    encodeMessage: (row) => Buffer.from(write(row)),
  };
}
