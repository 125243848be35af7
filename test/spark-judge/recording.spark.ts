import { expect, test } from 'vitest';
import { queries } from './cases.js';
import { askSpark, readRecording, writeRecording } from './recording.js';

// After a change to the cases, record again with: TIDEMARK_RECORD=1 npm run test:spark
test('real Spark gives the recorded answers', { timeout: 20 * 60_000 }, async () => {
  const live = await askSpark(process.env.TIDEMARK_SPARK_PYTHON!, queries);
  if (process.env.TIDEMARK_RECORD) writeRecording(live);
  expect(live).toEqual(readRecording());
});
