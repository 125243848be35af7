import { checkFactoryArguments } from '../../core/arguments.js';
import type { Source } from '../../core/source.js';
import { withHiddenSpec } from '../shared/options.js';
import { KafkaReader } from './reader.js';
import { isRegistryFormat } from './registry/format.js';
import { toSourceSettings, type KafkaOptions } from './source-options.js';

/**
 * Reads the committed records of a Kafka topic. Each partition has its own watermark, and the one furthest behind is
 * read next. Offsets live in the checkpoint. A query reads all partitions, or its `partitions`: it joins no group.
 *
 * @example
 * ```ts
 * const visits = Stream.from(kafka({
 *   brokers: ['localhost:9092'],
 *   topic: 'visits',
 *   format: jsonl({ schema: { page: 'string' } }),
 *   toRow: (visit, record) => ({ ...visit, ts: record.timestamp }),
 * }));
 * ```
 */
export function kafka<V, T = V>(options: KafkaOptions<V, T>): Source<T> {
  checkFactoryArguments('kafka()', arguments, 1);
  const settings = toSourceSettings(options);
  const { format, toRow, tombstone } = settings;
  const read: Source<T>['read'] = (context) => new KafkaReader(settings, context);
  return withHiddenSpec<Source<T>>(
    {
      name: settings.name,
      bounded: settings.until !== undefined,
      replayable: true,
      columns: toRow || tombstone || isRegistryFormat(format) ? undefined : format.columns,
      decimals: format.decimals,
      lendingRead: read,
      read,
    },
    'kafka',
    options,
  );
}
