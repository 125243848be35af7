import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { BATCHES, simulate } from './bucket-sample.js';

async function resultsOf(spark, batches) {
  const values = [];
  for (const files of batches) values.push(...(await spark.batch(files)).map(({ value }) => String(value)));
  return values.sort();
}

test('stored buckets carry on as those of today do', async () => {
  const { chains, nextWatermark } = JSON.parse(
    readFileSync(new URL('samples/buckets-v2.json', import.meta.url), 'utf8'),
  );
  const bucketOf = ([name, { state, wakeAt }]) => [name, { state: Buffer.from(state, 'base64'), wakeAt }];
  const states = new Map(chains.map(([place, buckets]) => [place, new Map(buckets.map(bucketOf))]));
  const today = simulate();
  await today.batch(BATCHES[0]);

  const results = await resultsOf(simulate({ states, nextWatermark }), BATCHES.slice(1));
  expect(results).toEqual(await resultsOf(today, BATCHES.slice(1)));
  expect(results).not.toEqual(await resultsOf(simulate(), BATCHES.slice(1)));
});
