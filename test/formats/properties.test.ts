import fc from 'fast-check';
import { expect, test } from 'vitest';
import { assemble } from '../../scripts/assemble.js';
import { SCANNER_BINARY } from '../../src/formats/scan/scanner-binary.js';
import { canScan } from '../../src/formats/scan/scanner.js';
import { PROPERTIES } from './properties.js';

test.each(Object.entries(PROPERTIES))('%s', (_, property) => {
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('the scanner that runs is built from the source beside it', async () => {
  expect(SCANNER_BINARY).toBe(await assemble('scanner'));
  expect(canScan()).toBe(true);
}, 120_000);
