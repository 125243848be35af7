import { gzipSync } from 'node:zlib';
import { csv, files, jsonl, Stream } from 'tidemark';
import { afterEach, expect, test, vi } from 'vitest';
import { ScanWorker } from '../../../src/connectors/files/scan-worker.js';
import { folder, Run } from './harness.js';

afterEach(() => vi.restoreAllMocks());

const ROWS = 12_000;
const PADDING = 'x'.repeat(500);
const linesOf = (line) => Array.from({ length: ROWS }, (_, nth) => `${line(nth)}\n`).join('');
const JSON_LINES = linesOf((n) => (n % 1000 === 999 ? '{"n":' : `{"n":${n},"key":"é${n % 5000}","more":"${PADDING}"}`));
// Some cells span lines, so that a piece can start inside one.
const csvLine = (n) => `${n % 1000 === 999 ? 'x' : n}.5,k${n % 5000},"${PADDING}${n % 3 ? '' : '\n1,a,b\n'}"`;
const CSV = `n,key,more\n${linesOf(csvLine)}`;
const needs = { fields: ['n', 'key'], times: [], objects: 'some' };

/** Reads until the workers have been made, and lets them come up. */
async function withWorkersReady(source, context) {
  const backlog = vi.spyOn(ScanWorker.prototype, 'backlog');
  const run = await new Run(source, context).until(() => backlog.mock.calls.length > 0);
  const workers = [...new Set(backlog.mock.contexts)];
  await vi.waitUntil(() => workers.every((worker) => worker.backlog() < Infinity), { timeout: 20_000 });
  return { run, workers };
}

const summaryOf = ({ chunks, rows, bad }) =>
  JSON.stringify([
    chunks.map(({ rows, position }) => [rows.length, position]),
    rows,
    bad.map(({ error }) => error.message),
  ]);

test.each([
  ['JSON Lines in columns', JSON_LINES, () => jsonl(), needs, 2],
  ['JSON Lines as objects', JSON_LINES, () => jsonl(), undefined, 3],
  ['gzip', gzipSync(JSON_LINES, { level: 0 }), () => jsonl({ schema: { n: 'integer', key: 'string' } }), needs, 2],
  ['CSV', CSV, () => csv({ schema: { n: 'number', key: 'string' } }), needs, 2],
])(
  'threads change no row, fault, chunk or position: %s',
  async (_, content, format, needs, threads) => {
    const dir = folder({ a: content, b: content });
    const submit = vi.spyOn(ScanWorker.prototype, 'submit');
    const { run } = await withWorkersReady(files(dir, { format: format() }), { needs, threads });
    await run.toEnd();
    const alone = await new Run(files(dir, { format: format() }), { needs }).toEnd();
    expect([alone.rows.length, alone.bad.length]).toEqual([2 * ROWS - 24, 24]);
    expect(summaryOf(run) === summaryOf(alone)).toBe(true);
    expect(submit.mock.results.filter(({ value }) => value.scan).length).toBeGreaterThan(1);
    expect(run.warnings).toEqual([]);
  },
  60_000,
);

test('a worker that dies costs one warning and no row', async () => {
  const dir = folder({ a: JSON_LINES, b: JSON_LINES });
  const { run, workers } = await withWorkersReady(files(dir, { format: jsonl() }), { threads: 2 });
  const submit = vi.spyOn(ScanWorker.prototype, 'submit');
  await workers[0].worker.terminate();
  await run.toEnd();
  expect([run.rows.length, submit.mock.calls.length]).toEqual([2 * ROWS - 24, 0]);
  expect(run.warnings).toEqual([expect.stringContaining('A worker thread could not decode')]);
}, 60_000);

test('jobs that a worker never answers are left to the thread of the run', async () => {
  const dir = folder({ a: JSON_LINES, b: JSON_LINES });
  const { run, workers } = await withWorkersReady(files(dir, { format: jsonl() }), { threads: 2 });
  const post = vi.spyOn(workers[0].port, 'postMessage').mockImplementation(() => void workers[0].worker.terminate());
  await run.toEnd();
  expect(post).toHaveBeenCalled();
  expect([run.rows.length, run.warnings.length]).toEqual([2 * ROWS - 24, 1]);
}, 60_000);

test('no worker outlives a run that is stopped', async () => {
  const source = files(folder({ a: JSON_LINES }), { format: jsonl() });
  const { run, workers } = await withWorkersReady(source, { threads: 2 });
  expect(workers[0].worker.threadId).toBeGreaterThan(0);
  await run.stop();
  expect([workers[0].worker.threadId, run.warnings]).toEqual([-1, []]);
}, 60_000);

test.each([0, 1.5, '2'])('threads: %j is refused', async (threads) => {
  await expect(async () => Stream.from([1]).toArray({ threads })).rejects.toThrow(/threads must be/);
});

test('chunks are small where JavaScript has to convert each row, so that the event loop can turn', async () => {
  const dir = folder({ a: Array.from({ length: 60_000 }, (_, n) => `${n},${'x'.repeat(90)}\n`).join('') });
  const largestChunk = async (n) => {
    const source = files(dir, { format: csv({ header: false, schema: { n, text: 'string' } }) });
    const { chunks } = await new Run(source, { needs: { fields: ['n'], times: [], objects: 'few' } }).toEnd();
    return Math.max(...chunks.map(({ rows }) => rows.length));
  };
  expect(await largestChunk('integer')).toBeGreaterThan(4096);
  expect(await largestChunk('bigint')).toBeLessThanOrEqual(2048);
});
