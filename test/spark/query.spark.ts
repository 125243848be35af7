import { once } from 'node:events';
import { renameSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { count, csv, files, fileSink, jsonl, Stream } from 'tidemark';
import { runOnSpark } from 'tidemark/spark';
import { expect, onTestFinished, test, vi } from 'vitest';
import { committedFiles } from '../../examples/spark-taxi/committed.js';
import { config, folder, folderOf, jsonLines, linesIn, onSpark, url } from './support.js';

const START = Date.UTC(2025, 0, 1);
const format = jsonl({ schema: { ts: 'timestamp' } });
const at = (...seconds: number[]): string => jsonLines(seconds.map((second) => ({ ts: new Date(START + second * 1000) })));

function liveCounts() {
  const [input, out, checkpoint] = [folder(), folder(), folder()];
  const stream = Stream.from(files(input, { format, watch: true })).withWatermark('ts', 0).window('10 seconds').agg({ n: count() });
  let serial = 0;
  return {
    start: (address = url) => runOnSpark(stream, fileSink(out, { format: jsonl() }), { url: address, config, checkpoint }),
    send(...seconds: number[]) {
      writeFileSync(join(input, '.next'), at(...seconds));
      renameSync(join(input, '.next'), join(input, `${serial++}.jsonl`));
    },
    counts: async () => linesIn(await committedFiles(out)).map((line) => (JSON.parse(line) as { n: number }).n),
  };
}

test('a live query catches up, counts late rows, stops, and carries on from its checkpoint', async () => {
  const live = liveCounts();
  const query = live.start();
  live.send(1, 2, 11);
  await query.caughtUp();
  expect(await live.counts()).toEqual([2]);
  expect(query.progress).toMatchObject({ watermark: new Date(START + 11_000), total: { input: 3, output: 1, late: 0 }, stateRows: 1 });
  live.send(3, 12, 13);
  await query.caughtUp();
  expect((await query.stop()).total).toMatchObject({ input: 6, late: 1 });

  live.send(25);
  await using resumed = live.start();
  await resumed.caughtUp();
  expect(await live.counts()).toEqual([2, 3]);
});

test('a query outlives a cut connection', async () => {
  const sockets = new Set<Socket>();
  let cut = false;
  const proxy = createServer((client) => {
    if (cut) return void client.destroy();
    const server = connect(Number(new URL(url).port), new URL(url).hostname);
    for (const socket of [client, server]) sockets.add(socket.on('error', () => {}));
    client.pipe(server).pipe(client);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  const live = liveCounts();
  await using query = live.start(`sc://127.0.0.1:${(proxy.address() as AddressInfo).port}`);
  live.send(1, 2);
  await query.caughtUp();
  cut = true;
  for (const socket of sockets) socket.destroy();
  live.send(3, 11);
  await vi.waitUntil(() => query.progress.retrying.length > 0, 30_000);
  cut = false;
  await query.caughtUp();
  expect(await live.counts()).toEqual([3]);
  expect(query.progress).toMatchObject({ total: { input: 4, output: 1 }, retrying: [] });
});

test('a bad row fails the query even if a later step would drop it, or is skipped and counted', async () => {
  const dir = folderOf('{"n":1}\n\n{"n":"many"}\n', '{"n":2}\n{"n":\n{}\n');
  const stream = Stream.from(files(dir, { format: jsonl({ schema: { n: 'integer' } }), maxFilesPerTrigger: 1 })).where((c) => c.n.gt(1));
  await expect(onSpark(stream)).rejects.toMatchObject({ code: 'BAD_ROW', message: expect.stringMatching(/part-0: "n" is "many", where the schema has 'integer'/) });
  expect(await onSpark(stream, { onBadRow: 'skip' })).toMatchObject({ lines: ['{"n":2}'], progress: { batchId: 1, total: { bad: 3, output: 1 } } });
});

test("Spark's errors arrive with its message", async () => {
  await expect(onSpark(Stream.from(files(join(folder(), 'missing'), { format })))).rejects.toMatchObject({ name: 'TidemarkError', code: 'SPARK_FAILED', message: expect.stringContaining('PATH_NOT_FOUND') });
});

test('a CSV file whose columns are in another order than the first is never misread', async () => {
  const stream = Stream.from(files(folderOf('a,b\n1,2\n', 'b,a\n2,1\n'), { format: csv({ schema: { a: 'integer' } }) }));
  await expect(onSpark(stream)).rejects.toMatchObject({ code: 'SPARK_FAILED', message: expect.stringMatching(/header/i) });
});
