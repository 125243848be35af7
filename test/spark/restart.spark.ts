import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { count, files, fileSink, jsonl, max, Stream, sum } from 'tidemark';
import { runOnSpark } from 'tidemark/spark';
import { expect, test } from 'vitest';
import { committedFiles } from '../../examples/spark-taxi/committed.js';
import { warnings } from '../support/observe.js';
import { SAMPLE_ROOT, samplePlan } from './sample-plan.js';
import { config, embedded, folder, folderOf, jsonLines, linesIn, url } from './support.js';

const at = (ms: number): Date => new Date(Date.UTC(2025, 0, 1) + ms);
const format = jsonl({ schema: { ts: 'timestamp', cents: 'number', items: 'number' } });
const sale = (ms: number, cents = 0, items = 0) => ({ ts: at(ms), cents, items });

/** An input, an output and a checkpoint. Each run finds one more file. */
function deployment() {
  const [input, out, checkpoint] = [folder(), folder(), join(folder(), 'state [1]')];
  let serial = 0;
  return {
    sales: Stream.from(files(input, { format, maxFilesPerTrigger: 1 })).withWatermark('ts', 0, { compat: 'spark' }),
    add: (...rows) => writeFileSync(join(input, `${serial++}.jsonl`), jsonLines(rows)),
    run: (stream, options = {}) => runOnSpark(stream, fileSink(out), { url, config, checkpoint, ...options }).done,
    lines: async () => linesIn(await committedFiles(out)),
  };
}

test('state follows the names of aggregates, and a plan or a folder that does not fit is refused', async () => {
  const raised = warnings();
  const { sales, add, run, lines } = deployment();
  const [revenue, sold] = [sum('cents'), sum('items')];
  add(sale(0, 100, 1), sale(1, 200, 2));
  await run(
    sales
      .window('1 minute')
      .agg({ revenue, sold })
      .select((c) => ({ revenue: c.revenue })),
  );

  add(sale(2, 300, 3), sale(60_000));
  const mismatch = { code: 'CHECKPOINT_MISMATCH' };
  await expect(run(sales.window('1 minute').agg({ revenue: max('cents'), sold }))).rejects.toMatchObject(mismatch);
  await expect(run(sales.window('2 minutes').agg({ revenue, sold }))).rejects.toMatchObject(mismatch);
  const reordered = sales
    .window('1 minute')
    .agg({ sold, revenue })
    .select((c) => ({ sold: c.sold, revenue: c.revenue }));
  await run(reordered);
  expect(await lines()).toEqual(['{"sold":6,"revenue":600}']);

  await expect(run(reordered, { checkpoint: folder() })).rejects.toMatchObject({
    ...mismatch,
    message: expect.stringContaining('Use a new output folder'),
  });
  const codes = raised.map(({ code }) => code);
  expect(codes).toContain('TIDEMARK_SPARK_BACKLOG');
  expect(codes).not.toContain('TIDEMARK_SPARK_OUTPUT_MOVED');
});

test("a join's state follows the names of fields, and a window's result at the watermark is on time", async () => {
  warnings();
  const { sales, add, run, lines } = deployment();
  const joined = (fields) =>
    sales
      .select(fields)
      .join(
        sales
          .window(10)
          .agg({ n: count() })
          .withColumns(() => ({ all: 1 }))
          .dropDuplicates(['all', 'n']),
        { on: 'all', between: [0, 9] },
      )
      .select((c) => ({ cents: c.left.cents, items: c.left.items, n: c.right.n }));
  // The watermark comes to rest on the last millisecond of the window, which is the time of its result.
  add(sale(0, 100, 1), sale(9, 200, 2));
  await run(joined((c) => ({ all: 1, cents: c.cents, items: c.items })));
  add(sale(60_000));
  await run(joined((c) => ({ items: c.items, cents: c.cents, all: 1 })));
  expect(await lines()).toEqual(['{"cents":100,"items":1,"n":2}', '{"cents":200,"items":2,"n":2}']);
});

test.each([
  ['v1', { hasPlan: false }],
  ['v2', { hasPlan: true }],
])('the stored checkpoint %s carries on, and is guarded from then on', async (version, { hasPlan }) => {
  const raised = warnings();
  const root = folder();
  cpSync(new URL(`samples/${version}`, import.meta.url), root, { recursive: true });
  for (const log of ['state/sources/0/0', 'state/sources/1/0', 'out/_spark_metadata/0', 'out/_spark_metadata/1'])
    writeFileSync(join(root, log), readFileSync(join(root, log), 'utf8').replaceAll(SAMPLE_ROOT, root));
  const rows = [
    { ts: at(8000), shop: 'a', items: 3, cents: 300 },
    { ts: at(600_000), shop: 'z', items: 0, cents: 0 },
  ];
  writeFileSync(join(root, 'in', '1.jsonl'), jsonLines(rows));
  const stream = samplePlan(join(root, 'in'));
  const run = (plan) =>
    runOnSpark(plan, fileSink(join(root, 'out')), { url, config, checkpoint: join(root, 'state') }).done;
  await run(stream);
  expect(linesIn(await committedFiles(join(root, 'out')))).toEqual(['{"sold":10,"revenue":3600}']);
  expect(await embedded(stream)).toEqual(['{"sold":10,"revenue":3600}']);
  expect(raised.some(({ code }) => code === 'TIDEMARK_SPARK_PLAN_UNCHECKED')).toBe(!hasPlan);
  // The old layout depends even on the order of the results' fields.
  const changed = hasPlan
    ? stream.dropDuplicates(['sold'])
    : stream.select((c) => ({ revenue: c.revenue, sold: c.sold }));
  await expect(run(changed)).rejects.toMatchObject({
    code: 'CHECKPOINT_MISMATCH',
  });
});

test('a run on input that ends fails if another takes its checkpoint, and the other reads the rest', async () => {
  warnings();
  const input = folderOf(...Array.from({ length: 200 }, (_, i) => jsonLines([sale(i)])));
  const [out, checkpoint] = [folder(), folder()];
  const start = (maxFilesPerTrigger, options = {}) =>
    runOnSpark(Stream.from(files(input, { format, maxFilesPerTrigger })), fileSink(out), {
      url,
      config,
      checkpoint,
      ...options,
    });
  let second;
  const first = start(1, { onProgress: () => void (second ??= start(1000)) });
  await expect(first.done).rejects.toMatchObject({
    code: 'SPARK_FAILED',
    message: expect.stringContaining('another run'),
  });
  await second.done;
  expect(linesIn(await committedFiles(out))).toHaveLength(200);
});
