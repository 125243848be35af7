import fc from 'fast-check';
import { expect, test } from 'vitest';
import { assembleScanner } from '../../scripts/assemble.js';
import { SCANNER_BINARY } from '../../src/formats/csv/scanner-binary.js';
import { scanner } from '../../src/formats/csv/scanner.js';
import { PROPERTIES } from './properties.js';

test.each(Object.entries(PROPERTIES))('%s', (_, property) => {
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('the scanner that runs is the one in scanner.wat', async () => {
  expect(SCANNER_BINARY).toBe(await assembleScanner());
  expect(scanner()).not.toBeNull();
});
