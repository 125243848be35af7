import { count, Stream } from 'tidemark';
import { drive, testSource } from 'tidemark/testing';
import { describe, expect, test, vi } from 'vitest';
import { byUser, idsOf, is, matchesIn, rowsOf } from './support.js';

const ab = (p) => p.begin('a', is('a')).followedBy('b', is('b'));
const noB = (p) => p.begin('a', is('a')).notFollowedBy(is('b'));
const span = (start, end) => ({ start: new Date(start), end: new Date(end) });

describe('a result', () => {
  const pattern = (p) =>
    p
      .begin('as', is('a'), { times: 2 })
      .followedBy('bs', is('b'), { times: [0, 1] })
      .followedBy('c', is('c'));

  test('has the keys, the span, and a row or an array for each step', async () => {
    const rows = rowsOf('a1 a2 x3 c4');
    const [result, ...others] = await byUser(rows).match(pattern, { within: 10 }).toArray();
    expect(others).toEqual([]);
    expect(Object.entries(result)).toEqual(
      Object.entries({ user: 'ada', span: span(1, 4), as: rows.slice(0, 2), bs: [], c: rows[3] }),
    );
  });

  test('that timed out has its rows so far, and null for the steps not reached', async () => {
    const rows = rowsOf('a1');
    expect(await byUser(rows).match(pattern, { within: 10, timeouts: true }).toArray()).toEqual([
      { user: 'ada', span: span(1, 1), as: rows, bs: null, c: null, timedOut: true },
    ]);
  });

  test('may have a step called __proto__', async () => {
    const [result] = await byUser(rowsOf('a1'))
      .match((p) => p.begin('__proto__', is('a')), { within: 1 })
      .toArray();
    expect(Object.keys(result)).toEqual(['user', 'span', '__proto__']);
  });

  test('has the event time of the deadline that released it', async () => {
    const counts = byUser(rowsOf('a1')).match(noB, { within: 10 }).window(1).agg({ n: count() });
    expect(await counts.toArray()).toEqual([{ window: span(11, 12), n: 1 }]);
  });
});

describe('time', () => {
  test('within is exclusive', async () => {
    expect(await matchesIn('a1 b10', ab, { within: 10 })).toEqual(['a1 b10']);
    expect(await matchesIn('a1 b11', ab, { within: 10 })).toEqual([]);
    expect(await matchesIn('a1 b10', noB, { within: 10 })).toEqual([]);
    expect(await matchesIn('a1 b11', noB, { within: 10 })).toEqual(['a1']);
  });

  test('a row is matched once the watermark has passed it, and a deadline once the watermark reaches it', async () => {
    const source = testSource();
    const run = await drive(byUser(source, 50).match(ab, { within: 10, timeouts: true }));
    await run.send(source, rowsOf('b2 a1 a3'));
    expect(run.status().message).toContain('A match sees a row only once the watermark has passed its time.');
    expect(await run.advanceWatermark(2)).toEqual([]);
    expect(idsOf(await run.advanceWatermark(3))).toEqual(['a1 b2']);
    expect(await run.advanceWatermark(12)).toEqual([]);
    expect(run.progress.stateRows).toBe(1);
    expect(idsOf(await run.advanceWatermark(13))).toEqual(['a3 timed out']);
    expect(run.progress.stateRows).toBe(0);
  });

  test('a row behind the watermark goes to lateRows, and one at the watermark counts', async () => {
    const source = testSource();
    const matches = byUser(source).match(ab, { within: 10 }).named('pairs');
    const run = await drive({ matches, late: matches.lateRows() });
    const { late } = await run.send(source, rowsOf('a1 x5 b4 b5'));
    expect(late).toMatchObject([{ row: { id: 'b4' }, step: 'pairs' }]);
    expect(idsOf((await run.end()).matches)).toEqual(['a1 b5']);
  });
});

describe('a condition', () => {
  const seen = (taken) => JSON.stringify(taken, (_, value) => value.id ?? value);

  test('gets the columns so far, with those of its own step if that repeats', async () => {
    const calls = [];
    const spy = (type) => (row, taken) => calls.push(`${row.id} ${seen(taken)}`) && row.type === type;
    const pattern = (p) => p.begin('a', is('a')).next('bs', spy('b'), { times: 2 }).next('c', spy('c'));
    await matchesIn('a1 b2 b3 c4', pattern);
    expect(calls).toEqual(['b2 {"a":"a1","bs":[]}', 'b3 {"a":"a1","bs":["b2"]}', 'c4 {"a":"a1","bs":["b2","b3"]}']);
  });

  test.each([
    ['a rest parameter', (...args) => args[0].t === args[1].a.t + 2],
    ['a default', (row, { a } = {}) => row.t === a?.t + 2],
    ['a spread', (row, taken = {}) => row.t === { ...taken }.a?.t + 2],
  ])('gets them through %s too', async (_, condition) => {
    const pattern = (p) => p.begin('a', is('a')).followedBy('b', condition);
    expect(await matchesIn('a1 a2 b3 b4', pattern, { skip: 'none' })).toEqual(['a1 b3', 'a2 b4']);
  });

  test('that reads only the row is asked once for all attempts', async () => {
    const condition = vi.fn(is('b'));
    await matchesIn('a1 a2 a3 a4 b5', (p) => p.begin('a', is('a')).followedBy('b', condition));
    expect(condition.mock.calls.map(([row]) => row.id)).toEqual(['a2', 'a3', 'a4', 'b5']);
  });

  test('that returns a promise fails the query', async () => {
    const pattern = (p) => p.begin('a', () => Promise.resolve(false));
    await expect(matchesIn('a1', pattern)).rejects.toThrow(/must be synchronous/);
  });

  describe('that throws', () => {
    // By the time it throws, the first attempt has already agreed to take the row.
    function failsOnSecondAttempt(row, { as }) {
      if (row.id === 'a3' && as[0]?.id === 'a2') throw new Error('no good');
      return row.type === 'a';
    }
    const pattern = (p) => p.begin('as', failsOnSecondAttempt, { times: 3, consecutive: true });

    test('fails the query, and names the step', async () => {
      await expect(matchesIn('a1 a2 a3', pattern)).rejects.toMatchObject({
        code: 'STEP_FAILED',
        message: expect.stringMatching(/match\(as\).*no good/),
      });
    });

    test("with onRowError: 'bad-row' makes a bad row, and leaves every attempt as it was", async () => {
      const bad = [];
      const results = await byUser(rowsOf('a1 a2 a3 a4 a5'))
        .match(pattern, { within: 10, skip: 'none' })
        .toArray({ onRowError: 'bad-row', onBadRow: ({ raw }) => bad.push(raw.id) });
      expect(bad).toEqual(['a3']);
      expect(idsOf(results)).toEqual(['a1 a2 a4', 'a2 a4 a5']);
    });
  });
});

test('until also ends repeats that have a maximum', async () => {
  const pattern = (p) => p.begin('as', is('a'), { times: 2, until: is('x') });
  expect(await matchesIn('a1 x2 a3 y4 a5', pattern)).toEqual(['a3 a5']);
});

test('one attempt more than maxAttempts is LIMIT_EXCEEDED with the key, and is no bad row', async () => {
  expect(await matchesIn('a1 a2 a3 b4', ab, { maxAttempts: 3 })).toEqual(['a1 b4']);
  const tooMany = byUser(rowsOf('a1 a2 a3 a4')).match(ab, { within: 10, maxAttempts: 3 });
  await expect(tooMany.toArray({ onRowError: 'bad-row', onBadRow: 'skip' })).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining('more than 3 live attempts for the key "ada"'),
  });
});

test('explain gives the pattern, and what is kept for how long', () => {
  const pattern = (p) => p.begin('as', is('a'), { times: [2, Infinity], consecutive: true }).notFollowedBy(is('b'));
  expect(byUser([]).match(pattern, { within: '5 minutes' }).explain().split('\n').slice(-3)).toEqual([
    '3. groupBy(user).match(as)',
    '   begin(as, 2 to Infinity times, consecutive).notFollowedBy(); skip past-last',
    '   state: each row until the watermark passes it, ' +
      'and up to 10000 attempts per key, each for 5 minutes from its first row',
  ]);
});

test('a pattern may have more steps than an integer has bits', async () => {
  const rows = Array.from({ length: 80 }, (_, ts) => ({ ts, n: ts % 2 ? -1 : ts / 2 }));
  const matches = await Stream.from(rows)
    .withWatermark('ts', 0)
    .groupBy()
    .match(
      (p) => {
        let pattern = p.begin('s0', ({ n }) => n === 0);
        for (let step = 1; step < 40; step++) pattern = pattern.followedBy(`s${step}`, ({ n }) => n === step);
        return pattern;
      },
      { within: 100 },
    )
    .toArray();
  expect(matches.map(({ s39 }) => s39)).toEqual([{ ts: 78, n: 39 }]);
});
