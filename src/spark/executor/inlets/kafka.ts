import type { RawRecord } from '../../../connectors/kafka/batches.js';
import { decode } from '../../../connectors/kafka/decode.js';
import type { Partition } from '../../../connectors/kafka/partition.js';
import { type KafkaOptions, toSourceSettings } from '../../../connectors/kafka/source-options.js';
import type { Row } from '../../../core/field.js';
import type { Format } from '../../../core/format.js';
import { type Span, spanOf } from '../../../core/span.js';
import { type Item, KIND } from '../../bridge/protocol.js';
import type { Options } from '../../connectors/contract.js';
import type { TaskReporter } from '../task-reporter.js';
import { type Inlet, intakeOf } from './inlet.js';

/** The key of an item, as JSON with bytes in base 64. All but the partition is there only if a function may ask. */
interface Envelope {
  readonly topic: string;
  readonly partition: number;
  readonly timestamp?: number;
  readonly key?: string;
  readonly headers?: readonly { readonly key: string; readonly value?: string }[];
}

/** `rank` is the source's place among those of the plan. */
export function kafkaInlet(options: Options, rank: number, reporter: TaskReporter): Inlet {
  const { name, format, toRow, tombstone } = toSourceSettings(options as unknown as KafkaOptions<Row>);
  const settings = { name, format: format as Format<Row>, toRow, tombstone };
  return function* (items) {
    for (const { partition, records } of byPartition(items)) {
      const place = [rank, partition.topic, partition.index];
      const decoded = decode(records, partition as Partition, settings);
      yield intakeOf(decoded, reporter, (origin) => ({ place, index: records[0]!.offset + origin }));
    }
  };
}

interface Run {
  readonly partition: Pick<Partition, 'id' | 'topic' | 'index'>;
  readonly records: RawRecord[];
}

function byPartition(items: readonly Item[]): Iterable<Run> {
  const runs = new Map<string, Run>();
  for (const { kind, number: offset, key: envelope, value } of items) {
    if (kind !== KIND.message) continue;
    const { topic, partition: index, timestamp = 0, key, headers = [] } = JSON.parse(envelope!.toString()) as Envelope;
    const id = `${topic}-${index}`;
    if (!runs.has(id)) runs.set(id, { partition: { id, topic, index }, records: [] });
    const pairs = headers.map((header) => [spanOf(Buffer.from(header.key)), fromBase64(header.value)] as const);
    runs
      .get(id)!
      .records.push({ offset, timestamp, key: fromBase64(key), value: value && spanOf(value), headers: pairs });
  }
  return runs.values();
}

function fromBase64(text: string | undefined): Span<Buffer> | null {
  return text === undefined ? null : spanOf(Buffer.from(text, 'base64'));
}
