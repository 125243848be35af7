// Parquet to windows, against DuckDB on one thread, and the memory that it takes on ten times the input.
import { join } from 'node:path';
import { count, files, Stream, sum } from 'tidemark';
import { parquet } from 'tidemark/parquet';
import { compare, duckdb, folder, isWanted, ours, ROWS, runOthers, theirs } from './duckdb.js';
import { liveMemory, report, START } from './harness.js';

/** Parquet is read so fast that fewer rows would measure little but the start of a run. */
const PARQUET_ROWS = 2.5 * ROWS;

const schema = { ts: 'timestamp', key: 'string', value: 'number' } as const;

async function write(rows: number, compression: string): Promise<string> {
  const path = join(folder, `${rows}-${compression}.parquet`);
  await duckdb.run(`COPY (
    SELECT epoch_ms(${START} + i * 10 - (hash(i) % 500)::BIGINT) AS ts, 'key-' || hash(i + 1) % 100 AS key,
      (hash(i + 2) % 1000)::DOUBLE AS value, 'request ' || i AS note
    FROM range(${rows}) t(i)) TO '${path}' (COMPRESSION ${compression})`);
  return path;
}

function totals(path: string, hasSchema = true) {
  const format = hasSchema ? parquet({ schema }) : parquet<{ ts: Date; key: string; value: number }>();
  return Stream.from(files(path, { format }))
    .withWatermark('ts', '1 second')
    .window('1 minute')
    .groupBy('key')
    .agg({ count: count(), sum: sum('value') });
}

await runOthers();

for (const [measure, compression, hasSchema, target] of [
  ['Snappy with a schema', 'snappy', true, 'target 0.5'],
  ['Snappy without a schema', 'snappy', false, 'target 0.5'],
  ['zstd with a schema', 'zstd', true, 'no target'],
] as const) {
  if (!isWanted(measure)) continue;
  const path = await write(PARQUET_ROWS, compression);
  const sql = `SELECT epoch_ms(ts) // 60000 * 60000, key, count(*), sum(value) FROM '${path}' GROUP BY ALL`;
  await compare(`${measure}, against DuckDB`, target, ours(totals(path, hasSchema)), theirs(sql), PARQUET_ROWS);
}

/** The most that is live at 20 points of a run, in MB. */
async function peakMemory(rows: number): Promise<number> {
  const path = await write(rows, 'snappy');
  let [peak, sampledAt] = [0, 0];
  const query = totals(path).to(() => {
    const { input } = query.progress.total;
    if (input - sampledAt < rows / 20) return;
    sampledAt = input;
    peak = Math.max(peak, liveMemory());
  });
  await query.done;
  return peak / 1e6;
}

if (isWanted('memory')) {
  const [small, large] = [await peakMemory(PARQUET_ROWS / 10), await peakMemory(PARQUET_ROWS)];
  const detail = `${large.toFixed(0)} MB against ${small.toFixed(0)} MB`;
  report('live memory on ten times the input', large / small, 'target about 1', detail);
}
