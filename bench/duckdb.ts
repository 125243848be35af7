// What the benchmarks of the formats share: generated files, and races against DuckDB on one thread.
import assert from 'node:assert/strict';
import { closeSync, fsyncSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import { count, csv, files, type Format, jsonl, type RunOptions, Stream, sum } from 'tidemark';
import { race, rate, report, runOtherPipelines, START } from './harness.js';

export const ROWS = Number(process.env.ROWS ?? 2_000_000);
const TURNS = Number(process.env.TURNS ?? 7);
/** Set it to run only the measures whose names hold this text. */
const ONLY = process.env.ONLY ?? '';

export const folder = mkdtempSync(join(tmpdir(), 'tidemark-bench-'));
export const duckdb = await (await DuckDBInstance.create(':memory:', { threads: '1' })).connect();
process.on('exit', () => rmSync(folder, { recursive: true }));

export const isWanted = (measure: string): boolean => measure.includes(ONLY);

/** Seeded numbers from 0 up to 1. */
export function randoms(): () => number {
  let seed = 1;
  return () => (seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0) / 2 ** 32;
}

/** Writes the lines from `from` up to `to`, and gives the file's path. */
export function writeLines(name: string, line: (nth: number) => string, from = 0, to = ROWS): string {
  const path = join(folder, name);
  const file = openSync(path, 'w');
  for (let nth = from; nth < to;) {
    let text = '';
    for (const stop = Math.min(to, nth + 10_000); nth < stop; nth++) text += `${line(nth)}\n`;
    writeSync(file, text);
  }
  // Otherwise the system would write it out during the race.
  fsyncSync(file);
  closeSync(file);
  return path;
}

/** Runs other pipelines first, some of them from files of other shapes, so that no figure rests on code tuned to one. */
export async function runOthers(): Promise<void> {
  await runOtherPipelines();
  const sale = (nth: number) => ({ at: START + nth, shop: nth % 7, price: nth % 3 ? nth / 4 : null, note: `n${nth}` });
  const schema = { at: 'timestamp', shop: 'string', price: 'number?', note: 'string' } as const;
  const json = writeLines('sales.jsonl', (nth) => JSON.stringify(sale(nth)), 0, 20_000);
  const table = writeLines('sales.csv', (nth) => Object.values(sale(nth)).join(), 0, 20_000);
  for (const [path, format] of [
    [json, jsonl()],
    [json, jsonl({ schema })],
    [table, csv({ schema, header: false })],
  ] as const) {
    const sales = Stream.from(files(path, { format: format as Format<ReturnType<typeof sale>> }));
    await sales.toArray();
    await sales
      .filter((row) => row.price !== null)
      .withWatermark('at', 0)
      .window(1000)
      .groupBy('shop')
      .agg({ n: count(), total: sum('price') })
      .toArray();
  }
}

/** Each benchmark counts and sums by window and key. */
export type Totals = Stream<{ window: { start: Date }; key: unknown; count: number; sum: number | null }>;

interface Contender {
  /** Does the work, and gives a way to list the results, which is not timed. */
  run(): Promise<() => Promise<string[]> | string[]>;
}

export function ours(totals: Totals, options?: RunOptions): Contender {
  return {
    async run() {
      const rows = await totals.toArray(options);
      return () => rows.map(({ window, key, count, sum }) => [window.start.getTime(), key, count, sum].join());
    },
  };
}

/** DuckDB's time leaves out making JavaScript values of its result, while ours includes it. */
export function theirs(sql: string): Contender {
  return {
    async run() {
      const result = await duckdb.run(sql);
      return async () => (await result.getRows()).map((row) => row.join());
    },
  };
}

/** Reports how many times faster the first is than the second, each at its best of some turns. */
export async function compare(
  measure: string,
  target: string,
  first: Contender,
  second: Contender,
  rows = ROWS,
): Promise<void> {
  const wall = [Infinity, Infinity];
  const cpu = [Infinity, Infinity];
  const tables: string[][] = [];
  for (let turn = 0; turn < TURNS; turn++) {
    for (const [nth, contender] of [first, second].entries()) {
      const started = performance.now();
      const usage = process.cpuUsage();
      const list = await contender.run();
      const { user, system } = process.cpuUsage(usage);
      wall[nth] = Math.min(wall[nth]!, performance.now() - started);
      cpu[nth] = Math.min(cpu[nth]!, (user + system) / 1000);
      if (turn === 0) tables.push((await list()).sort());
    }
  }
  assert.deepEqual(tables[0], tables[1]);
  const rates = (times: number[]): string => times.map((ms) => rate(rows, ms)).join(' against ');
  report(measure, wall[1]! / wall[0]!, target, `${rates(wall)}; by processor time ${rates(cpu)}`);
}

/** Reports how many times faster a format writes some rows than `toText` and `Buffer.from` do. */
export async function compareWriting<T>(
  measure: string,
  format: Format<unknown>,
  rows: readonly T[],
  toText: (batch: T[]) => string,
): Promise<void> {
  const batches = Array.from({ length: Math.ceil(rows.length / 2000) }, (_, nth) =>
    rows.slice(2000 * nth, 2000 * (nth + 1)),
  );
  const checksumOf = (encode: (batch: T[]) => Uint8Array): number =>
    batches.reduce((checksum, batch) => crc32(encode(batch), checksum), 0);
  const best = await race(
    {
      ours: () => checksumOf((batch) => format.encoder().encode(batch)),
      theirs: () => checksumOf((batch) => Buffer.from(toText(batch))),
    },
    { rounds: TURNS },
  );
  const rates = `${rate(rows.length, best.ours)} against ${rate(rows.length, best.theirs)}`;
  report(measure, best.theirs / best.ours, 'no target', rates);
}
