import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setImmediate as turn } from 'node:timers/promises';
import { channel, count, Stream, sum } from 'tidemark';
import { type Event, events, report, runOtherPipelines, START } from './harness.js';

const totals = (stream: Stream<Event>, size: number) => stream.withWatermark('ts', 0).window(size).groupBy('key').agg({ n: count(), total: sum('value') });

function watchLoop(): (what: string) => void {
  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  return (what) => {
    delays.disable();
    report(`event-loop delay p99 in ms, ${what}`, delays.percentile(99) / 1e6, 'target under 20', `worst ${(delays.max / 1e6).toFixed(0)} ms`);
  };
}

await runOtherPipelines();
const rows = events(2_000_000, 1000, { disorder: 0 });
gc!();
let finish = watchLoop();
for (let i = 0; i < 10; i++) await totals(Stream.from(rows), 60_000).to(() => {}).done;
finish('at full load');

const groups = Array.from({ length: 1_000_000 }, (_, i) => ({ ts: START, key: `key-${i}`, value: i }));
gc!();
await totals(Stream.from(groups), 60_000).to(() => {}, { onProgress: ({ batch, stateRows }) => batch.input > 0 && stateRows === groups.length && (finish = watchLoop()) }).done;
finish('while 1 million groups close');

/** Sends rows through a channel at a steady rate. A row's delay counts from when it was due, so a backlog shows. */
async function send(perMs: number): Promise<{ perMs: number; delays: number[] }> {
  const source = channel<Event>({ capacity: 16_384 });
  const delays: number[] = [];
  const started = performance.now();
  const query = totals(Stream.from(source), 10_000).to((batch) => {
    // Row i has the time START + i, so a window's end names the row that closes it.
    for (const end of new Set(batch.rows.map(({ window }) => +window.end))) delays.push(performance.now() - started - (end - START) / perMs);
  });
  for (let i = 0; i < rows.length; await turn()) {
    for (const due = Math.min(rows.length, (performance.now() - started) * perMs); i < due && source.trySend(rows[i]!); ) i++;
  }
  await query.stop();
  return { perMs: rows.length / (performance.now() - started), delays };
}

await send(Infinity);
const full = (await send(Infinity)).perMs;
const delays: number[] = [];
for (let i = 0; i < 10; i++) delays.push(...(await send(full / 2)).delays);
delays.sort((a, b) => a - b);
report('from the closing row to the sink at half load, p99 in ms', delays[Math.floor(delays.length * 0.99)]!, 'target under 5', `${(full / 2000).toFixed(1)}M rows/s through a channel`);
