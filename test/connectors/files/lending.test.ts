// A run's own source lends it each chunk, in memory that the next one uses again.
import { join } from 'node:path';
import { count, csv, files, jsonl, Stream, sum } from 'tidemark';
import { parquet } from 'tidemark/parquet';
import { describe, expect, test } from 'vitest';
import { copyTo } from '../parquet/support.js';
import { folder } from './harness.js';

const ROWS = 24_000;
const PADDING = 'x'.repeat(350);
const isLate = (n) => n % 997 === 996;
const rowOf = (n) => ({ ts: isLate(n) ? 0 : n, key: `k${n % 7}`, n, note: `${n}${PADDING}` });
const ALL = Array.from({ length: 2 * ROWS }, (_, n) => rowOf(n));
const schema = { ts: 'integer', key: 'string', n: 'integer', note: 'string' } as const;

/** Two files, each large enough to be read several blocks ahead. */
function inFiles(line) {
  const textOf = (rows) => rows.map((row) => `${line(row)}\n`).join('');
  return folder({ a: textOf(ALL.slice(0, ROWS)), b: textOf(ALL.slice(ROWS)) });
}

const PARQUET = `SELECT (CASE WHEN i % 997 = 996 THEN 0 ELSE i END)::INTEGER AS ts, 'k' || i % 7 AS key, i::INTEGER AS n,
  i || '${PADDING}' AS note FROM range(${ALL.length}) t(i)`;

async function totals(source, threads = 1) {
  const late = [];
  const results = await Stream.from(source)
    .where((c) => c.key.ne('k3'))
    .withWatermark('ts', 0)
    .window(100)
    .agg({ rows: count(), total: sum('n') })
    .toArray({ threads, onLate: ({ row }) => void late.push(row) });
  return { results, late };
}

const expected = await totals(ALL);

describe.each([
  ['JSON Lines', () => inFiles(JSON.stringify), jsonl()],
  ['CSV', () => inFiles((row) => Object.values(row).join()), csv({ schema, header: false })],
  ['Parquet', () => copyTo(join(folder(), 'a'), PARQUET, 'ROW_GROUP_SIZE 10000'), parquet({ schema })],
])('%s', (_, write, format) => {
  test('gives the results, and the whole late rows, that objects give', async () => {
    const source = files(await write(), { format });
    expect(expected.late.length).toBeGreaterThan(30);
    expect(await totals(source)).toEqual(expected);
    expect(await totals(source, 2)).toEqual(expected);
  });

  test("is not lent through a user's source, which may keep the chunks", async () => {
    const inner = files(await write(), { format });
    const kept = [];
    async function* read(context) {
      for await (const chunk of inner.read(context)) yield (kept.push(chunk), chunk);
    }
    expect(await totals({ ...inner, read }, 2)).toEqual(expected);
    const rows = kept.flatMap((chunk) => chunk.rows);
    expect([rows.length, rows.findIndex((row, n) => JSON.stringify(row) !== JSON.stringify(ALL[n]))]).toEqual([
      ALL.length,
      -1,
    ]);
  });
});

test("rows are not lent through a user's format, which may keep them", async () => {
  const inner = jsonl();
  const kept = [];
  const decoder = (options) => {
    const own = inner.decoder(options);
    const push = own.push.bind(own);
    return Object.assign(own, { push: (bytes) => kept[kept.push(push(bytes)) - 1] });
  };
  expect(await totals(files(inFiles(JSON.stringify), { format: { ...inner, decoder } }))).toEqual(expected);
  expect(kept.flatMap(({ rows }) => rows).findIndex((row, n) => row.note !== ALL[n].note)).toBe(-1);
});
