import { count, files, jsonl, Stream, sum } from 'tidemark';
import { kafkaSink } from 'tidemark/kafka';
import { type Checkpoint, Simulator } from './simulator.js';

// The job whose buckets are kept in samples/buckets-v2.json, as they were after its first batch. It must stay as it is.

const START = Date.UTC(2025, 0, 1);
const KEYS = ['a', 'Zoë', 7, null, true];
const rowOf = (id) => ({ id, t: START + 10 * id, k: KEYS[id % 5], v: (id * 37) % 101 });
const linesOf = (from) => Array.from({ length: 40 }, (_, nth) => `${JSON.stringify(rowOf(from + nth))}\n`).join('');

export const BATCHES = [{ '0.jsonl': linesOf(0) }, { '1.jsonl': linesOf(40) }, { '2.jsonl': linesOf(4000) }, {}];

export function simulate(earlier?: Checkpoint): Simulator {
  const events = Stream.from(files('in', { format: jsonl() })).withWatermark('t', 50);
  const numbered = events
    .groupBy('k')
    .process({ initial: () => 0, onRow: ({ id }, key) => [{ id, nth: ++key.state }] });
  const totals = events
    .window(1000)
    .groupBy('k', { isEven: ({ id }) => id % 2 === 0 })
    .agg({ n: count(), total: sum('v') });
  return new Simulator(numbered.union(totals), kafkaSink({ brokers: ['127.0.0.1'], topic: 'results' }), earlier);
}
