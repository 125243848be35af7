import { isUtf8 } from 'node:buffer';
import { extendChunk } from '../../core/columns/chunk.js';
import type { Needs } from '../../core/columns/needs.js';
import { show, TidemarkError, wrap } from '../../core/errors.js';
import type { Decoded } from '../../core/format.js';
import type { RowLocation } from '../../core/source.js';
import { Spans } from '../../core/spans.js';
import { refusePromise } from '../../core/synchronous.js';
import { DEFAULT_FIELD } from './connection-options.js';
import { timeOf } from './ids.js';
import type { RawEntry } from './page.js';
import type { SourceSettings } from './source-options.js';

/** Makes rows of entries. One that the format refuses is a bad row; a `toRow` that throws fails the query. */
export function decode<V, T>(entries: readonly RawEntry[], settings: SourceSettings<V, T>, needs?: Needs): Decoded<T> {
  return decodeAtOnce(entries, settings, needs) ?? decodeEach(entries, settings);
}

/** Gives up on a page with a bad row, which the format could not name by its id. */
function decodeAtOnce<V, T>(
  entries: readonly RawEntry[],
  { stream, format, field, toRow }: SourceSettings<V, T>,
  needs: Needs | undefined,
): Decoded<T> | undefined {
  if (!format?.decodeMessages || toRow) return undefined;
  const values = entries.map((entry) => payloadOf(entry, field));
  if (!values.every((value) => value !== undefined)) return undefined;
  const lines = values.map((_, i) => i);
  const decoded = format.decodeMessages({ values: Spans.of(values), lines, path: stream, needs });
  if (decoded.bad?.length) return undefined;
  const locate = (index: number): RowLocation => ({ path: pathOf(stream, entries[index]!) });
  return extendChunk(decoded, { locate }) as Decoded<unknown> as Decoded<T>;
}

function decodeEach<V, T>(entries: readonly RawEntry[], settings: SourceSettings<V, T>): Decoded<T> {
  const { name, stream, format, field } = settings;
  const rows: T[] = [];
  const origins: RawEntry[] = [];
  const bad: NonNullable<Decoded<T>['bad']>[number][] = [];
  let nulled = 0;
  // An id is no line number, and making text of each would cost much, so only a failure is given its place.
  const message = { onNulled: (count: number): void => void (nulled += count) };

  for (const entry of entries) {
    const bytes = format && payloadOf(entry, field);
    let value: V;
    try {
      if (format && !bytes) throw noPayload(entry, field);
      value = format ? format.decodeMessage(bytes!, message) : (fieldsOf(entry) as V);
    } catch (cause) {
      const path = pathOf(stream, entry);
      const { code, message: problem } = wrap(cause, 'BAD_ROW', 'It cannot be decoded');
      const error = new TidemarkError(code, `${show(path, 200)}: ${problem}`, { cause });
      bad.push({ error, raw: bytes ? textOrBytes(bytes) : fieldsOf(entry), path, index: rows.length });
      continue;
    }
    rows.push(rowOf(refusePromise(name, value), entry, settings));
    origins.push(entry);
  }
  return { rows, bad, nulled, locate: (index) => ({ path: pathOf(stream, origins[index]!) }) };
}

function pathOf(stream: string, [id]: RawEntry): string {
  return `${stream}/${id.toString()}`;
}

function payloadOf([, fields]: RawEntry, field: string | undefined): Buffer | undefined {
  if (field === undefined && fields.length === 2) return fields[1];
  const wanted = field ?? DEFAULT_FIELD;
  for (let i = 0; i < fields.length; i += 2) if (fields[i]!.toString() === wanted) return fields[i + 1];
  return undefined;
}

function noPayload(entry: RawEntry, field = DEFAULT_FIELD): TidemarkError {
  return new TidemarkError(
    'BAD_ROW',
    `The entry has no field ${show(field)}, only ${show(Object.keys(fieldsOf(entry)), 200)}. ` +
      'Name the one that holds the row with the field option, or leave out format to get all of them as text.',
  );
}

function fieldsOf([, fields]: RawEntry): Record<string, string> {
  const pairs: [string, string][] = [];
  for (let i = 0; i < fields.length; i += 2) pairs.push([fields[i]!.toString(), fields[i + 1]!.toString()]);
  return Object.fromEntries(pairs);
}

/** The bytes are copied, since a view would keep its whole reply alive. */
function textOrBytes(bytes: Buffer): string | Uint8Array {
  return isUtf8(bytes) ? bytes.toString() : new Uint8Array(bytes);
}

function rowOf<V, T>(value: V, entry: RawEntry, { name, toRow }: SourceSettings<V, T>): T {
  if (!toRow) return value as unknown as T;
  const id = entry[0].toString();
  try {
    return refusePromise(name, toRow(value, { id, timestamp: timeOf(id), fields: fieldsOf(entry) }));
  } catch (error) {
    throw wrap(error, 'SOURCE_FAILED', `The toRow of ${name} failed at entry ${id}`);
  }
}
