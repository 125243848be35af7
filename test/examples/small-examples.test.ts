import { expect, test } from 'vitest';
import { example } from './program.js';

test('user-sessions joins two sessions by a click that comes out of order', async () => {
  expect((await example('user-sessions').finished()).trim().split('\n')).toEqual([
    'u2  09:05 to 09:35  clicks: 1  from /blog to /blog',
    'u1  09:00 to 10:15  clicks: 3  from / to /checkout',
    'u2  11:30 to 12:02  clicks: 2  from / to /docs',
  ]);
});

test('ad-clicks counts a double click once, and a click after 10 minutes not at all', async () => {
  expect((await example('ad-clicks').finished()).trim().split('\n').sort()).toEqual([
    'boots: 1 of 2 clicked',
    'i1  clicked at 2025-03-01 10:00:30',
    'i2  not clicked',
    'i3  not clicked',
    'i4  clicked at 2025-03-01 10:21:00',
    'tents: 1 of 2 clicked',
  ]);
});

test('custom-connectors stores each hour once, across a failure', async () => {
  const output = await example('custom-connectors').finished();
  expect(output).toMatch(/First run: .*the store is down\nRows stored so far: 1\n/);
  expect(output.match(/(?<="revenue":)\d+/g)).toEqual(['33', '42', '51', '60']);
});

test('a name that is no example fails with the list of those that are', async () => {
  const program = example('nothing');
  expect(await program.exit).toBe(1);
  expect(program.errors).toMatch(/no example called "nothing"[^]*taxi-day[^]*trips-per-hour/);
});
