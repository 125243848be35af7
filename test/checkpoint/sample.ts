import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as t from 'tidemark';
import { parquet } from 'tidemark/parquet';

// The jobs whose checkpoints are kept under samples/. They must stay as they are, since every later release opens
// those. For a new kind of step, add a job: a sample is tested with the jobs that it has.

const ROWS = Array.from({ length: 1300 }, (_, id) => ({
  id,
  t: id * 10 - ((id * 7) % 40),
  k: ['a', 'b', 7, null][id % 4],
  v: id % 11 === 0 ? null : (id * 37) % 101,
}));

const ALL = {
  count: t.count(),
  sum: t.sum('v'),
  big: t.sum(({ id }) => BigInt(id)),
  avg: t.avg('v'),
  min: t.min('v'),
  max: t.max((row) => new Date(row.t)),
  minBy: t.minBy('id', 'v'),
  maxBy: t.maxBy('id', 'v'),
  first: t.first('v'),
  last: t.last('v'),
  variance: t.variance('v'),
  stddev: t.stddev('v'),
  median: t.median('v'),
  approx: t.approxPercentile('v', 0.9),
  distinct: t.countDistinct('v'),
  sparse: t.approxCountDistinct('v'),
  dense: t.approxCountDistinct('id'),
  collect: t.collect('v'),
  custom: t.aggregate({
    init: () => new Set(),
    add: (set, { v }) => set.add(v),
    merge: (a, b) => new Set([...a, ...b]),
    result: (set) => set.size,
  }),
};

const n = t.count();
const timed = (rows) => t.Stream.from(rows).withWatermark('t', 50);

const JOBS = {
  steps(rows) {
    const events = t.Stream.concat(ROWS.slice(0, 10), rows.slice(10)).take(5000).withWatermark('t', 50);
    const ticks = events.groupBy('k').process({
      ordered: true,
      ttl: 1000,
      initial: () => ({ seen: new Map() }),
      onRow: ({ v, t: time }, { state, setTimer }) =>
        void (state.seen.set(v, new Date(time)), v > 90 && setTimer(time + 600)),
      onTimer: (time, { key, state }) => [{ time, key, size: state.seen.size }],
    });
    return events
      .window(t.calendar('day', { zone: 'Europe/Berlin' }))
      .agg(ALL)
      .named('daily')
      .union(
        events
          .window(t.sliding(500, 200))
          .groupBy('k', { even: ({ id }) => id % 3 === 0 })
          .agg({ n, sum: ALL.sum })
          .topN(2, { sum: 'desc' }),
        events.window(t.session(45)).groupBy('k').agg({ n, first: ALL.first }),
        events.dropDuplicates(['k', 'v'], { within: 3000 }),
        events.groupBy('k').over(300, { n, most: t.max('v') }),
        events.join(events, { on: 'v', between: [1, 1020], type: 'full' }),
        ticks,
      );
  },
  updates: (rows) =>
    timed(rows)
      .window(5000)
      .groupBy('k')
      .agg({ n, sum: ALL.sum }, { mode: 'update' })
      .topN(3, { sum: 'desc' })
      .filter(({ n }) => n % 2 === 0),
  // Since format 2.
  corrections: (rows) =>
    t.Stream.from(rows)
      .withWatermark('t', 0)
      .dropDuplicates(['k', 'v'], { within: 100, allowedLateness: 300 })
      .window(t.session(15))
      .groupBy('k')
      .agg({ n, sum: ALL.sum }, { allowedLateness: 300 })
      .topN(1, { sum: 'desc' }),
  gaps: (rows) =>
    timed(rows)
      .window(t.cumulative(200, 100))
      .groupBy('v')
      .agg({ n, first: ALL.first }, { fill: { for: 300, with: 'previous' } }),
  values: (rows) =>
    timed(rows)
      .groupBy('k')
      .process({
        initial: () => ({ kept: oddValues() }),
        onRow: ({ id }, { state }) => (id % 25 === 0 ? [state.kept] : []),
      }),
  pattern: (rows) =>
    timed(rows)
      .groupBy('k')
      .match(
        (p) =>
          p
            .begin('rise', ({ v }, { rise }) => v > (rise.at(-1)?.v ?? 0), { times: [2, 4] })
            .notFollowedBy(({ v }) => v === null)
            .followedBy('fall', ({ v }, { rise }) => v < rise[0].v - 20),
        { within: 600, skip: 'to-next', timeouts: true },
      ),
  tables: (rows) =>
    timed(rows)
      .groupBy('k')
      .over({ rows: 5, ttl: 1000 }, { total: t.decimalSum(({ id }) => id / 100), before: t.lag('v', 2) })
      .groupBy('k')
      .over({ rows: Infinity }, { n, previous: t.lag('id') })
      .joinAsOf(timed(rows.filter(({ id }) => id % 7 === 0)), { on: 'k', deleted: ({ v }) => v === null }),
  clock: (rows) => t.Stream.from(rows).withProcessingTime().window(1000).groupBy('k').agg({ n }, { mode: 'complete' }),
};

/** One of each kind of value that a record can hold. */
function oddValues() {
  const shared = { text: ['short', 'longer than sixteen characters', 'Zoë', '\ud800'], no: [null, undefined] };
  const numbers = [true, false, 7, -7, 0.5, -0, NaN, 2n ** 70n, Object(1)];
  const error = Object.assign(new RangeError('far', { cause: shared }), { stack: '' });
  const bytes = [Buffer.of(1), Float64Array.of(2), new ArrayBuffer(3), new DataView(new ArrayBuffer(4))];
  const holes = Object.assign(new Array(3), { 1: 'one' });
  return { numbers, error, bytes, holes, map: new Map([[shared, new Set([new Date(5), /a/gi])]]) };
}

/** Several outputs, and from the second run on a change. Its entries would change the results if applied again. */
function deployJob(size, options, sink) {
  const isDeployed = size > STAGES[0];
  const events = timed(ROWS.slice(0, size));
  const numbered = events.groupBy('k').process({
    version: isDeployed ? 2 : 1,
    migrate: (seen) => seen + 1000,
    initial: () => 0,
    onRow: (_, context) => [++context.state],
  });
  const totals = events.window(20_000).agg(isDeployed ? { n, sum: ALL.sum, max: t.max('v') } : { n, total: ALL.sum });
  const changes = { add: true, drop: ['totals.n'], rename: { 'totals.total': 'totals.sum' } };
  const outputs = {
    numbered: numbered.into(() => {}),
    late: events.lateRows().into(() => {}),
    all: numbered.union(totals.named('totals')).into(sink),
  };
  return t.Stream.run(outputs, { ...options, checkpoint: { dir: options.checkpoint, ...(isDeployed && { changes }) } });
}

/** How many rows the job has had after each run. The sample is taken before the last. */
const STAGES = [600, 1200, 1300];

export const JOB_NAMES = [...Object.keys(JOBS), 'files', 'deploy', 'rolling'];

/** Runs some stages of a job in `dir`, and gives the batches of the last. */
export async function runStages(name, dir, from, to) {
  let sink;
  for (const size of STAGES.slice(from, to)) {
    const options = {
      checkpoint: join(dir, 'checkpoint'),
      onEnd: size === ROWS.length ? 'flush' : 'hold',
      clock: { now: () => size, schedule: () => () => {} },
    };
    sink = t.memorySink();
    if (name === 'files') await filesJob(dir, size, options, sink);
    else if (name === 'rolling') await rollingJob(dir, size, options, sink);
    else if (name === 'deploy') await deployJob(size, options, sink).done;
    else await JOBS[name](ROWS.slice(0, size)).to(sink, options).done;
  }
  return sink.batches.flatMap(({ rows, retracted }) => [...retracted.map((row) => ({ retracted: row })), ...rows]);
}

/** Leaves a position in the middle of a file, and a commit that the sink has prepared and not carried out. */
async function filesJob(dir, size, options, sink) {
  const [input, output] = [join(dir, 'in'), join(dir, 'out')];
  mkdirSync(input, { recursive: true });
  writeFileSync(
    join(input, 'rows.csv'),
    `id;t\n${ROWS.slice(0, size)
      .map(({ id, t: time }) => `${id};${time}\n`)
      .join('')}`,
  );
  const real = t.fileSink(output);
  const cut = async (context) =>
    Object.assign(await real.open(context), size === STAGES[1] && { commit: () => Promise.reject(new Error('cut')) });
  const counts = timed(t.files(input, { format: t.csv({ schema: { id: 'integer', t: 'integer' } }) }))
    .window(2000)
    .agg({ n });
  await counts
    .to({ ...real, open: cut }, options)
    .done.catch((error) => error.cause?.message === 'cut' || Promise.reject(error));
  await t.Stream.from(t.files(output, { format: t.jsonl() })).to(sink).done;
}

/** Leaves committed rows in the draft of a Parquet file, as a run that is killed does. */
async function rollingJob(dir, size, options, sink) {
  const output = join(dir, 'out');
  const real = t.fileSink(output, { format: parquet(), roll: { size: 1_000_000 } });
  const unfinished = async (context) => Object.assign(await real.open(context), size < ROWS.length && { showAll() {} });
  const results = timed(ROWS.slice(0, size))
    .window(2000)
    .agg({ n, mean: ALL.avg, big: ALL.big, last: ALL.max, values: ALL.collect });
  await results.to({ ...real, open: unfinished }, options).done;
  if (size === ROWS.length) await t.Stream.from(t.files(output, { format: parquet() })).to(sink).done;
}
