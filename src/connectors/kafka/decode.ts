import { isUtf8 } from 'node:buffer';
import { blockOf, extendChunk } from '../../core/columns/chunk.js';
import { wrap } from '../../core/errors.js';
import type { Decoded, Messages } from '../../core/format.js';
import { bytesIn, type Span } from '../../core/span.js';
import { refusePromise } from '../../core/synchronous.js';
import { isThenable } from '../../core/thenable.js';
import type { RawRecord } from './batches.js';
import type { Partition } from './partition.js';
import type { KafkaOptions, KafkaRecord } from './source-options.js';
import type { ValueDecoder } from './value-decoder.js';

const NO_HEADER_BYTES: KafkaRecord['headerBytes'] = Object.freeze({});

export interface DecodeSettings<V, T> extends Pick<KafkaOptions<V, T>, 'toRow' | 'tombstone'> {
  readonly name: string;
  readonly format: ValueDecoder<V>;
}

/** What the run will do with the rows. */
type Use = Pick<Messages, 'needs' | 'arena'>;

type Bad = NonNullable<Decoded<unknown>['bad']>[number];

/** Makes rows of records. A value that the format refuses is a bad row; a callback that throws fails the query. */
export function decode<V, T>(
  records: readonly RawRecord[],
  partition: Partition,
  settings: DecodeSettings<V, T>,
  use: Use = {},
): Decoded<T> {
  const { format, toRow, tombstone } = settings;
  if (toRow || !format.decodeMessages) return decodeEach(records, partition, settings);
  const messages = messagesOf(records, partition, use);
  const hasTombstoneRows = tombstone !== undefined && messages.values.length < records.length;
  if (hasTombstoneRows) return decodeEach(records, partition, settings);
  return decodeTogether(messages, settings) as Decoded<unknown> as Decoded<T>;
}

interface RecordValues extends Messages {
  readonly values: readonly Span<Buffer>[];
}

/** Leaves out tombstones. */
function messagesOf(records: readonly RawRecord[], partition: Partition, { needs, arena }: Use): RecordValues {
  const values: Span<Buffer>[] = [];
  const lines: number[] = [];
  for (const { value, offset } of records) {
    if (value === null) continue;
    values.push(value);
    lines.push(offset);
  }
  return { values, lines, path: partition.id, needs, arena };
}

function decodeTogether<V, T>(messages: RecordValues, { format, name }: DecodeSettings<V, T>): Decoded<V> {
  const { values, lines } = messages;
  const decoded = format.decodeMessages!(messages);

  const block = blockOf(decoded);
  const promises = block.columns ? [] : (block.rows as readonly unknown[]).filter(isThenable);
  for (const promise of promises) promise.then(undefined, () => {});
  refusePromise(decoderOf(name), promises[0]);

  if (!decoded.bad?.length) return decoded;
  const valueAt = new Map(lines.map((line, i) => [line, values[i]!]));
  return extendChunk(decoded, {
    bad: decoded.bad.map((bad) => ({ ...bad, raw: rawOf(bytesIn(valueAt.get(bad.line!)!), format) })),
  });
}

function decodeEach<V, T>(
  records: readonly RawRecord[],
  partition: Partition,
  settings: DecodeSettings<V, T>,
): Decoded<T> {
  const { format, tombstone, name } = settings;
  const path = partition.id;
  const decoder = decoderOf(name);
  const rows: T[] = [];
  const offsets: number[] = [];
  const bad: Bad[] = [];
  let nulled = 0;
  const onNulled = (count: number): void => void (nulled += count);
  for (const record of records) {
    const bytes = record.value && bytesIn(record.value);
    const line = record.offset;
    if (bytes === null && !tombstone) continue;
    let value: V | undefined;
    try {
      if (bytes !== null) value = format.decodeMessage(bytes, { path, line, onNulled });
    } catch (cause) {
      const error = wrap(cause, 'BAD_ROW', `${path}, offset ${line}`);
      bad.push({ error, raw: rawOf(bytes!, format), path, line, index: rows.length });
      continue;
    }
    rows.push(rowOf(refusePromise(decoder, value) as V, record, partition, settings));
    offsets.push(line);
  }
  return { rows, bad, nulled, locate: (index) => ({ path, line: offsets[index] }) };
}

function rowOf<V, T>(value: V, record: RawRecord, partition: Partition, settings: DecodeSettings<V, T>): T {
  const { toRow, tombstone, name } = settings;
  try {
    if (record.value === null) return refusePromise('kafka() as tombstone', tombstone!(describe(record, partition)));
    return toRow
      ? refusePromise('kafka() as toRow', toRow(value, describe(record, partition)))
      : (value as unknown as T);
  } catch (error) {
    const callback = record.value === null ? 'tombstone' : 'toRow';
    throw wrap(
      error,
      'SOURCE_FAILED',
      `The ${callback} of ${name} failed at offset ${record.offset} of ${partition.id}`,
    );
  }
}

function decoderOf(source: string): string {
  return `the format of ${source} as its decodeMessage`;
}

/** A bad row's value: text if that loses nothing, or else its bytes. */
function rawOf(bytes: Buffer, { isBinary }: ValueDecoder<unknown>): string | Uint8Array {
  return !isBinary && isUtf8(bytes) ? bytes.toString() : copy(bytes);
}

function describe({ offset, timestamp, key, headers }: RawRecord, { topic, index }: Partition): KafkaRecord {
  const named = <C>(convert: (value: Buffer) => C): Record<string, C | null> =>
    Object.fromEntries(
      headers.map(([name, value]) => [String(name && bytesIn(name)), value && convert(bytesIn(value))]),
    );
  const keyBytes = key && bytesIn(key);
  const record = {
    topic,
    partition: index,
    offset,
    timestamp: new Date(timestamp),
    key: keyBytes && keyBytes.toString(),
    keyBytes: keyBytes && copy(keyBytes),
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
