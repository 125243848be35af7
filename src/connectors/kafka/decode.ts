import { isUtf8 } from 'node:buffer';
import { blockOf, extendChunk } from '../../core/columns/chunk.js';
import { wrap } from '../../core/errors.js';
import type { Decoded, Messages } from '../../core/format.js';
import { refusePromise } from '../../core/synchronous.js';
import { isThenable } from '../../core/thenable.js';
import type { Partition } from './partition.js';
import { type Records, valueAt } from './records.js';
import type { KafkaOptions, KafkaRecord } from './source-options.js';
import type { ValueDecoder } from './value-decoder.js';

const NO_HEADER_BYTES: KafkaRecord['headerBytes'] = Object.freeze({});

export interface DecodeSettings<V, T> extends Pick<KafkaOptions<V, T>, 'toRow' | 'tombstone'> {
  readonly name: string;
  readonly format: ValueDecoder<V>;
}

/** Where records came from. */
export type Origin = Pick<Partition, 'id' | 'topic' | 'index'>;

/** What the run will do with the rows. */
type Use = Pick<Messages, 'needs' | 'arena'>;

type Bad = NonNullable<Decoded<unknown>['bad']>[number];

/** Makes rows of records. A value that the format refuses is a bad row; a callback that throws fails the query. */
export function decode<V, T>(
  records: Records,
  partition: Origin,
  settings: DecodeSettings<V, T>,
  { needs, arena }: Use = {},
): Decoded<T> {
  const { format, toRow, tombstone } = settings;
  const hasTombstoneRows = tombstone !== undefined && records.tombstones.size > 0;
  if (toRow || hasTombstoneRows || !format.decodeMessages) return decodeEach(records, partition, settings);
  const { values, offsets } = withoutTombstones(records);
  const messages = { values, lines: offsets, path: partition.id, needs, arena };
  return decodeTogether(messages, settings) as Decoded<unknown> as Decoded<T>;
}

function withoutTombstones(records: Records): Pick<Records, 'values' | 'offsets'> {
  const { values, offsets, tombstones } = records;
  if (tombstones.size === 0) return records;
  const kept: number[] = [];
  for (let index = 0; index < values.length; index++) if (!tombstones.has(index)) kept.push(index);
  return { values: values.pick(kept), offsets: kept.map((index) => offsets[index]!) };
}

function decodeTogether<V, T>(messages: Messages<Buffer>, { format, name }: DecodeSettings<V, T>): Decoded<V> {
  const { values, lines } = messages;
  const decoded = format.decodeMessages!(messages);

  const block = blockOf(decoded);
  const promises = block.columns ? [] : (block.rows as readonly unknown[]).filter(isThenable);
  for (const promise of promises) promise.then(undefined, () => {});
  refusePromise(decoderOf(name), promises[0]);

  if (!decoded.bad?.length) return decoded;
  const indexOf = new Map<number | undefined, number>();
  for (let index = 0; index < values.length; index++) indexOf.set(lines[index], index);
  return extendChunk(decoded, {
    bad: decoded.bad.map((bad) => ({ ...bad, raw: rawOf(values.at(indexOf.get(bad.line)!), format) })),
  });
}

function decodeEach<V, T>(records: Records, partition: Origin, settings: DecodeSettings<V, T>): Decoded<T> {
  const { format, tombstone, name } = settings;
  const path = partition.id;
  const decoder = decoderOf(name);
  const rows: T[] = [];
  const offsets: number[] = [];
  const bad: Bad[] = [];
  let nulled = 0;
  const onNulled = (count: number): void => void (nulled += count);
  for (let index = 0; index < records.values.length; index++) {
    const bytes = valueAt(records, index);
    const line = records.offsets[index]!;
    if (bytes === null && !tombstone) continue;
    let value: V | undefined;
    try {
      if (bytes !== null) value = format.decodeMessage(bytes, { path, line, onNulled });
    } catch (cause) {
      const error = wrap(cause, 'BAD_ROW', `${path}, offset ${line}`);
      bad.push({ error, raw: rawOf(bytes!, format), path, line, index: rows.length });
      continue;
    }
    rows.push(rowOf(refusePromise(decoder, value) as V, records, index, partition, settings));
    offsets.push(line);
  }
  return { rows, bad, nulled, locate: (index) => ({ path, line: offsets[index] }) };
}

function rowOf<V, T>(value: V, records: Records, index: number, partition: Origin, settings: DecodeSettings<V, T>): T {
  const { toRow, tombstone, name } = settings;
  const isTombstone = records.tombstones.has(index);
  if (!isTombstone && !toRow) return value as unknown as T;
  const record = describe(records, index, partition);
  const { offset } = record;
  try {
    if (isTombstone) return refusePromise('kafka() as tombstone', tombstone!(record));
    return refusePromise('kafka() as toRow', toRow!(value, record));
  } catch (error) {
    const callback = isTombstone ? 'tombstone' : 'toRow';
    throw wrap(error, 'SOURCE_FAILED', `The ${callback} of ${name} failed at offset ${offset} of ${partition.id}`);
  }
}

function decoderOf(source: string): string {
  return `the format of ${source} as its decodeMessage`;
}

/** A bad row's value: text if that loses nothing, or else its bytes. */
function rawOf(bytes: Buffer, { isBinary }: ValueDecoder<unknown>): string | Uint8Array {
  return !isBinary && isUtf8(bytes) ? bytes.toString() : copy(bytes);
}

function describe(records: Records, index: number, partition: Origin): KafkaRecord {
  const { timestamp, key, headers } = records.envelopeAt(index);
  const named = <C>(convert: (value: Buffer) => C): Record<string, C | null> =>
    Object.fromEntries(headers.map(([name, value]) => [String(name), value && convert(value)]));
  const record = {
    topic: partition.topic,
    partition: partition.index,
    offset: records.offsets[index]!,
    timestamp: new Date(timestamp),
    key: key && key.toString(),
    keyBytes: key && copy(key),
    headers: named(String),
  };
  // Not enumerable, so that a row made by spreading the record does not hold each header twice.
  const headerBytes = { value: headers.length === 0 ? NO_HEADER_BYTES : named(copy) };
  return Object.defineProperty(record, 'headerBytes', headerBytes) as KafkaRecord;
}

/** A view that is kept in state would keep its whole fetch alive. */
function copy(bytes: Buffer): Uint8Array {
  return new Uint8Array(bytes);
}
