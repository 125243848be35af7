import { decode, type Origin } from '../../../connectors/kafka/decode.js';
import type { Envelope, Records } from '../../../connectors/kafka/records.js';
import { type KafkaOptions, toSourceSettings } from '../../../connectors/kafka/source-options.js';
import type { Row } from '../../../core/field.js';
import type { Format } from '../../../core/format.js';
import { Spans } from '../../../core/spans.js';
import { type Item, KIND } from '../../bridge/protocol.js';
import type { Options } from '../../connectors/contract.js';
import type { TaskReporter } from '../task-reporter.js';
import { type Inlet, intakeOf } from './inlet.js';

/** The key of an item, as JSON with bytes in base 64. All but the partition is there only if a function may ask. */
interface ItemKey {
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
      const decoded = decode(records, partition, settings);
      yield intakeOf(decoded, reporter, (origin) => ({ place, index: records.offsets[0]! + origin }));
    }
  };
}

class ItemRecords implements Records {
  readonly values = new Spans<Buffer>();
  readonly offsets: number[] = [];
  readonly tombstones = new Set<number>();
  private readonly keys: ItemKey[] = [];

  add(offset: number, key: ItemKey, value: Buffer | null): void {
    if (value === null) this.tombstones.add(this.values.length);
    this.values.add(value ?? Buffer.alloc(0), 0, value?.length ?? 0);
    this.offsets.push(offset);
    this.keys.push(key);
  }

  envelopeAt(index: number): Envelope {
    const { timestamp = 0, key, headers = [] } = this.keys[index]!;
    const pairs = headers.map((header) => [Buffer.from(header.key), fromBase64(header.value)] as const);
    return { timestamp, key: fromBase64(key), headers: pairs };
  }
}

interface Run {
  readonly partition: Origin;
  readonly records: ItemRecords;
}

function byPartition(items: readonly Item[]): Iterable<Run> {
  const runs = new Map<string, Run>();
  for (const item of items) {
    if (item.kind !== KIND.message) continue;
    const key = JSON.parse(item.key!.toString()) as ItemKey;
    const { topic, partition: index } = key;
    const id = `${topic}-${index}`;
    if (!runs.has(id)) runs.set(id, { partition: { id, topic, index }, records: new ItemRecords() });
    runs.get(id)!.records.add(item.number, key, item.value);
  }
  return runs.values();
}

function fromBase64(text: string | undefined): Buffer | null {
  return text === undefined ? null : Buffer.from(text, 'base64');
}
