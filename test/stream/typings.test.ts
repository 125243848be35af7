import { expect, test } from 'vitest';
import { compilerErrors } from '../support/compiler.js';

test('row types are inferred, and wrong calls do not compile', () => {
  expect(compilerErrors([`${import.meta.dirname}/typings.ts`])).toEqual([]);
});
