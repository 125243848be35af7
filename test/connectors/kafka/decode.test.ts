import { csv, jsonl } from 'tidemark';
import { expect, test } from 'vitest';
import { decode } from '../../../src/connectors/kafka/decode.js';
import { Partition } from '../../../src/connectors/kafka/partition.js';
import { toSourceSettings } from '../../../src/connectors/kafka/source-options.js';
import { Spans } from '../../../src/core/spans.js';

const options = { schema: { a: 'number?', b: 'number?', id: 'integer' }, permissive: true } as const;

test.each([
  [jsonl(options), ['{"a":"x","b":"x","id":1}', '{"a":1,"id":2}', '{"a":"x","id":"x"}', '{"a":"x","b":1,"id":3}']],
  [csv(options), ['x,x,1', '1,,2', 'x,,x', 'x,1,3']],
])('values that a permissive format turns into null are counted, except in bad rows (%#)', (format, texts) => {
  const values = texts.map((text) => Buffer.from(text));
  expect(decodeValues(values, { format })).toMatchObject({
    rows: [
      { a: null, b: null, id: 1 },
      { a: 1, b: null, id: 2 },
      { a: null, b: 1, id: 3 },
    ],
    bad: [{ line: 2 }],
    nulled: 3,
  });
});

function decodeValues(values, options, headers = []) {
  const records = {
    values: Spans.of(values.map((value) => value ?? Buffer.alloc(0))),
    offsets: values.map((_, offset) => offset),
    tombstones: new Set(values.flatMap((value, index) => (value === null ? index : []))),
    envelopeAt: () => ({ timestamp: 0, key: null, headers }),
  };
  return decode(records, new Partition('t', 0, 0, 4, 4), toSourceSettings({ brokers: 'b', topic: 't', ...options }));
}

test.each([undefined, (value) => value])('a bad row is text if it is UTF-8, and else keeps its bytes (%#)', (toRow) => {
  const { bad } = decodeValues([Buffer.from('\ufeff{é'), Buffer.of(0, 0xff)], { format: jsonl(), toRow });
  expect(bad.map(({ raw }) => raw)).toStrictEqual(['\ufeff{é', Uint8Array.of(0, 0xff)]);
});

test('headerBytes has each header as it was sent', () => {
  const headers = [
    [Buffer.from('trace'), Buffer.of(0xff, 0)],
    [Buffer.from('none'), null],
  ];
  const { rows } = decodeValues(
    [Buffer.from('{}')],
    { format: jsonl(), toRow: (_, record) => record.headerBytes },
    headers,
  );
  expect(rows).toStrictEqual([{ trace: Uint8Array.of(0xff, 0), none: null }]);
});

const failing = () => Promise.reject(new Error('unheard'));

test.each([
  { format: { ...jsonl(), decodeMessage: failing } },
  { format: { decodeMessage: failing } },
  { format: jsonl(), toRow: failing },
  { format: jsonl(), tombstone: failing },
])('a function that gives a promise is refused, and never makes a row (%#)', (options) => {
  expect(() => decodeValues([Buffer.from('{}'), Buffer.from('{}'), null], options)).toThrow('must be synchronous');
});
