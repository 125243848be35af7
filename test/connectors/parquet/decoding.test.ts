import fc from 'fast-check';
import { snappyUncompress } from 'hyparquet/src/snappy.js';
import { expect, test } from 'vitest';
import { assemble } from '../../../scripts/assemble.js';
import { readRuns, repeatsOnly } from '../../../src/connectors/parquet/reading/bytes.js';
import { Scratch } from '../../../src/connectors/parquet/reading/scratch.js';
import { SNAPPY_BINARY } from '../../../src/connectors/parquet/reading/snappy-binary.js';
import { unsnappy, unsnappyPlainly } from '../../../src/connectors/parquet/reading/snappy.js';
import { Arena } from '../../../src/core/columns/arena.js';
import { valueTypeOf } from '../../../src/connectors/parquet/reading/values.js';

const RUNS = { seed: 1, numRuns: 300 };

const varint = (value) => (value < 128 ? [value] : [(value % 128) + 128, ...varint(Math.floor(value / 128))]);

/** Snappy with every kind of element, which no one compressor writes. */
function snappyOf(elements) {
  const bytes = [];
  let size = 0;
  for (const { literal, kind, length, back } of elements) {
    const distance = 1 + (back % size);
    if (kind === 0 || size === 0) {
      const last = literal.length - 1;
      bytes.push(...(last < 60 ? [last << 2] : [61 << 2, last, 0]), ...literal);
      size += literal.length;
    } else if (kind === 1) {
      bytes.push(1 | ((length % 8) << 2) | ((distance >> 8) << 5), distance & 255);
      size += (length % 8) + 4;
    } else {
      bytes.push(kind | (length << 2), distance & 255, distance >> 8, ...(kind === 3 ? [0, 0] : []));
      size += length + 1;
    }
  }
  return { packed: Uint8Array.of(...varint(size), ...bytes), size };
}

const element = fc.record({
  literal: fc.uint8Array({ minLength: 1, maxLength: 90, size: 'max' }),
  kind: fc.nat(3),
  length: fc.nat(63),
  back: fc.oneof(fc.nat(10), fc.nat(2000)),
});
const snappy = fc.array(element, { minLength: 1, maxLength: 20 }).map(snappyOf);

function outcomeOf(unpack, packed, size, filling) {
  const scratch = new Scratch();
  scratch.take(size).fill(filling);
  try {
    return Buffer.from(unpack(packed, size, scratch)).toString('hex');
  } catch {
    return 'refused';
  }
}

function byHyparquet(packed, size) {
  const output = new Uint8Array(size);
  snappyUncompress(packed, output);
  return output;
}

test.each([unsnappy, unsnappyPlainly])("$name unpacks as hyparquet's decoder does", (unpack) => {
  const property = fc.property(snappy, ({ packed, size }) => {
    const expected = outcomeOf(byHyparquet, packed, size, 0);
    expect(expected).not.toBe('refused');
    expect(outcomeOf(unpack, packed, size, 255)).toBe(expected);
  });
  fc.assert(property, RUNS);
});

test('damaged Snappy reads alike on both paths, whatever the buffer held before, and cut Snappy is refused', () => {
  const property = fc.property(snappy, fc.nat(), fc.nat(255), ({ packed, size }, place, byte) => {
    const damaged = packed.with(place % packed.length, byte);
    const outcome = outcomeOf(unsnappyPlainly, damaged, size, 0);
    expect(outcomeOf(unsnappyPlainly, damaged, size, 255)).toBe(outcome);
    expect(outcomeOf(unsnappy, damaged, size, 0)).toBe(outcome);
    for (const unpack of [unsnappy, unsnappyPlainly])
      expect(outcomeOf(unpack, packed.subarray(0, place % packed.length), size, 0)).toBe('refused');
  });
  fc.assert(property, RUNS);
});

test('the Snappy decoder that runs is built from the source beside it', async () => {
  expect(SNAPPY_BINARY).toBe(await assemble('snappy'));
}, 60_000);

test('bit-packed values of any width are read up to the last byte', () => {
  const values = fc.array(fc.nat(2 ** 25 - 1), { minLength: 1, maxLength: 30, size: 'max' });
  const property = fc.property(fc.integer({ min: 1, max: 25 }), values, (width, wide) => {
    const expected = wide.map((value) => value % 2 ** width);
    const bits = expected.reduceRight((high, value) => (high << BigInt(width)) | BigInt(value), 0n);
    const length = Math.ceil((width * expected.length) / 8);
    const body = Array.from({ length }, (_, nth) => Number((bits >> BigInt(8 * nth)) & 255n));
    const bytes = Uint8Array.of(2 * Math.ceil(expected.length / 8) + 1, ...body);
    expect([...readRuns(bytes, width, expected.length, new Arena())]).toEqual(expected);
  });
  fc.assert(property, RUNS);
});

test('levels show that a page has no nulls only if every run repeats the highest', () => {
  expect(repeatsOnly(1, Uint8Array.of(6, 1, 4, 1), 1, 5)).toBe(true);
  expect(repeatsOnly(1, Uint8Array.of(6, 1, 4, 0), 1, 5)).toBe(false);
  expect(repeatsOnly(1, Uint8Array.of(6, 1, 3, 1), 1, 5)).toBe(false);
});

test.each([
  ['MICROS', 1000n],
  ['NANOS', 1_000_000n],
])('a timestamp in %s is rounded down to its millisecond', (unit, perMs) => {
  const type = valueTypeOf({}, { type: 'INT64', logical_type: { type: 'TIMESTAMP', unit } });
  const limit = 8n * 10n ** 18n;
  const property = fc.property(fc.bigInt(-limit / perMs, limit / perMs), (millis) => {
    const ticks = BigInt64Array.of(millis * perMs - 1n, millis * perMs, (millis + 1n) * perMs - 1n);
    expect([...type.toVector(ticks, new Arena()).values]).toEqual([millis - 1n, millis, millis].map(Number));
  });
  fc.assert(property, RUNS);
});
