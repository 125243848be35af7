import { csv, jsonl } from 'tidemark';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { blockOf } from '../../src/core/columns/chunk.js';
import { DICTIONARY_SIZE, valueAt } from '../../src/core/columns/vector.js';
import { Spans } from '../../src/core/spans.js';
import { MOST_INPUT } from '../../src/formats/scan/layout.js';
import { plainly, read, rowsOf } from './support.js';

afterEach(() => vi.restoreAllMocks());

const linesOf = (count, line) => Array.from({ length: count }, (_, nth) => `${line(nth)}\n`).join('');
const few = (fields, times = []) => ({ fields, times, objects: 'few' });

/** The blocks of some text, in pieces of whole lines. */
function blocksOf(format, needs, pieces) {
  const decoder = format.decoder({ path: 'in', needs });
  const results = [...pieces.map((piece) => decoder.push(Buffer.from(piece))), decoder.end()];
  return results.map(blockOf).filter(({ length }) => length > 0);
}

describe('real logs stay off the plain path', () => {
  const LOG = [
    '{"ts":"2024-03-01T10:00:00.123Z","user":{"id":7},"ms":0.30000000000000004}',
    '{"ms":1e-7,"user":{"tags":["a",{"b":null}],"id":8},"ts":"2024-03-01 10:00:00+01:00"}',
    '{"ts": 1709287200000, "user.id": 9, "note": "tab\\t \\"quoted\\" \\u00e9 Zürich 東京"}',
    '{"ts":"2024-03-01","ms":1,"ms":2,"\\u0075ser":{"id":"10"}}',
  ];
  const text = linesOf(400, (nth) => LOG[nth % LOG.length]);
  const schema = { ts: 'timestamp', id: { type: 'integer', name: 'user.id' }, ms: 'number?' };

  test.each([
    ['with a schema', { schema }, few(['id', 'ms'], ['ts'])],
    ['with a schema, as objects', { schema }, undefined],
    ['with no schema', {}, few(['ms'], ['ts'])],
    ['with no schema, as objects', {}, undefined],
  ])('%s', (_, options, needs) => {
    const parse = vi.spyOn(JSON, 'parse');
    const blocks = blocksOf(jsonl(options), needs, [text]);
    expect(parse.mock.calls.length).toBeLessThan(5);
    expect(blocks.flatMap(({ rows }) => rows)).toEqual(plainly(() => rowsOf(jsonl(options), text)));
  });
});

test('with no schema, an ISO event time becomes instants and stays text in the row', () => {
  const [block] = blocksOf(jsonl(), few([], ['ts']), ['{"ts":"2024-03-01T10:00:00+01:00"}\n']);
  expect([...block.columns.instants('ts').values]).toEqual([Date.UTC(2024, 2, 1, 9)]);
  expect(block.rows).toEqual([{ ts: '2024-03-01T10:00:00+01:00' }]);
});

test('a time with any one character changed is read as the plain path reads it', () => {
  const time = '2024-02-29T23:59:59.999Z';
  const changed = [...time].flatMap((_, at) => [...'0123469/:;.Z '].map((other) => [...time].with(at, other).join('')));
  const text = linesOf(changed.length, (nth) => `{"ts":"${changed[nth]}"}`);
  const reading = () => read(jsonl({ schema: { ts: 'timestamp' } }), text);
  expect(reading()).toEqual(plainly(reading));
});

describe('a line among others that have its outline', () => {
  const line = '{"n":-10.5,"a number with a long key":7,"a text with a long key":"x","u":{"id":[1]},"b":true,"s":"é"}';
  const readingOf = (text) => () => {
    const fields = ['n', 'a number with a long key', 'a text with a long key', 'b', 's'];
    const decoder = jsonl().decoder({ path: 'in', needs: few(fields) });
    const results = [decoder.push(Buffer.from(text)), decoder.end()];
    const valuesOf = (block, field) => {
      const vector = block.columns?.vector(field);
      return Array.from({ length: block.length }, (_, i) => (vector ? valueAt(vector, i) : block.row(i)[field]));
    };
    const columns = fields.map((field) => results.flatMap((decoded) => valuesOf(blockOf(decoded), field)));
    return [columns, results.flatMap(({ bad = [] }) => bad.map(({ error }) => error.message))];
  };

  test('is read as the plain path reads it, with any one character changed, added or left out', () => {
    const changesAt = (at) =>
      ['', ...'0.e-"\\,}x \t'].flatMap((other) =>
        [0, 1].map((cut) => line.slice(0, at) + other + line.slice(at + cut)),
      );
    const changed = Array.from({ length: line.length + 1 }, (_, at) => changesAt(at)).flat();
    const reading = readingOf(linesOf(4 * changed.length, (nth) => (nth % 4 === 3 ? changed[nth >> 2] : line)));
    expect(reading()).toEqual(plainly(reading));
  });

  test('keeps no value from an outline that it only began to follow', () => {
    const reading = readingOf('{"n":1,"b":true}\n{"s":"a","b":true}\n{"n":2,"b":tru}\n{"n":3,"s":"b"}\n');
    expect(reading()).toEqual(plainly(reading));
  });
});

test('a key is not taken for the same key at another depth on the line before', () => {
  const text = '{"a":0,"n":0}\n{"a":{"n":1},"n":2}\n{"a":3,"n":4}\n{"a":{"n":5},"n":6}\n{"n":7,"a":{"n":8}}\n';
  const rows = rowsOf(jsonl({ schema: { n: 'number' } }), text);
  expect(rows.map(({ n }) => n)).toEqual([0, 2, 4, 6, 7]);
});

test('invalid JSON in a field that nothing reads is a bad row', () => {
  const broken = ['01', '"\\x"', '[1,]', 'tru', '{"a" 1}', '"a\tb"', '1.', '-', '{"a":1,}', '"\\u12g4"'];
  const text = `{"n":0}\n${linesOf(broken.length, (nth) => `{"n":1,"other":${broken[nth]}}`)}`;
  const reading = read(jsonl({ schema: { n: 'number' } }), text);
  expect([reading.rows, reading.bad.map(({ line }) => line)]).toEqual([[{ n: 0 }], broken.map((_, nth) => nth + 2)]);
});

test.each([
  ['JSON', jsonl(), (key) => `{"key":"${key}"}`],
  ['CSV', csv({ header: false, schema: { key: 'string' } }), (key) => key],
])('a dictionary stays bounded, and right, when every key in %s is new', (_, format, line) => {
  const pieces = Array.from({ length: 40 }, (_, piece) => linesOf(4000, (nth) => line(`key-${4000 * piece + nth}`)));
  const vectors = blocksOf(format, few(['key']), pieces).map((block) => [block.columns.vector('key'), block.length]);
  const keys = vectors.flatMap(([vector, length]) => Array.from({ length }, (_, index) => valueAt(vector, index)));
  expect([keys.length, keys.findIndex((key, nth) => key !== `key-${nth}`)]).toEqual([160_000, -1]);
  const sizes = vectors.flatMap(([vector]) => vector.dictionary?.length ?? []);
  expect(Math.max(...sizes)).toBeGreaterThan(4000);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(DICTIONARY_SIZE);
});

test('objects are those of JSON.parse once their shapes are compiled, and when keys and texts never repeat', () => {
  const line = (nth) =>
    `{"__proto__":{"a":${nth}},"id":"id \\"${nth}\\" é","1":[${nth % 2 ? '"x",{}' : ''}],"id2":0,"id2":"t${nth}",` +
    `"map":{"k${nth}":true},"a\\u2028\`\${b}":null}`;
  const rows = rowsOf(jsonl(), linesOf(20_000, line));
  const wrong = rows.findIndex((row, nth) => JSON.stringify(row) !== JSON.stringify(JSON.parse(line(nth))));
  expect([rows.length, wrong]).toEqual([20_000, -1]);
  expect(rows.every((row) => Object.getPrototypeOf(row) === Object.prototype)).toBe(true);
});

test('small inputs that all lack an optional field come to be scanned', () => {
  const format = jsonl({ schema: { n: 'number', error: 'string?' } });
  const text = linesOf(500, (nth) => `{"n":${nth}}`);
  for (let input = 0; input < 20; input++) rowsOf(format, text);
  const parse = vi.spyOn(JSON, 'parse');
  expect(rowsOf(format, text)).toHaveLength(500);
  expect(parse.mock.calls.length).toBeLessThan(20);
});

test('the densest input fits the scanner', () => {
  const numbers = linesOf(40, () => `{"a":[${'0,'.repeat(16_000)}0]}`);
  expect(rowsOf(jsonl(), numbers).map(({ a }) => a.length)).toEqual(new Array(40).fill(16_001));
  const controls = Array.from({ length: 40 }, (_, nth) => `${nth}${'\x01'.repeat(30_000)}`);
  expect(rowsOf(csv(), `a\n${controls.join('\n')}`).map(({ a }) => a)).toEqual(controls);
  expect(rowsOf(jsonl(), '{}\n'.repeat(200_000))).toHaveLength(200_000);
});

test('the longest line fits the scanner', () => {
  const line = `{${Array.from({ length: 10_900 }, (_, nth) => `"s":"${nth}"`)}}\n`;
  const parse = vi.spyOn(JSON, 'parse');
  const blocks = blocksOf(jsonl(), few(['s']), ['{"s":"a"}\n'.repeat(7000), line, '{"s":"b"}\n']).slice(-2);
  expect(blocks.map(({ columns }) => valueAt(columns.vector('s'), 0))).toEqual(['10899', 'b']);
  expect(parse).not.toHaveBeenCalledWith(line.trim());
});

test.each(['\n', '\r\n', '\r'])('no line is lost or made where the scanner is fed anew: %j', (lineEnd) => {
  const lines = Array.from({ length: 2000 }, (_, n) => `{"n":${n},"text":"${'x'.repeat(n % 200)}"}${lineEnd}`).join('');
  const edge = lines.lastIndexOf('}', MOST_INPUT - 10);
  for (let shift = -3; shift <= 3; shift++) {
    const decoder = jsonl().decoder({ path: 'in', needs: few(['n']) });
    decoder.push(Buffer.from('{}\n'));
    decoder.flush();
    const decoded = decoder.push(Buffer.from(' '.repeat(MOST_INPUT - edge - 2 + shift) + lines));
    const numbers = [...blockOf(decoded).columns.vector('n').values];
    expect([numbers.length, numbers.findIndex((n, nth) => n !== nth), decoded.locate(1999).line]).toEqual([
      2000, -1, 2001,
    ]);
  }
});

test('many columns may read one cell', () => {
  const schema = Object.fromEntries(Array.from({ length: 60 }, (_, nth) => [`f${nth}`, { type: 'string', index: 0 }]));
  const texts = Array.from({ length: 5000 }, (_, nth) => `${nth}${'\x01'.repeat(30)}`);
  const rows = rowsOf(csv({ schema, header: false }), `${texts.join('\n')}\n`);
  expect(rows.map(({ f59 }) => f59)).toEqual(texts);
});

test('messages are scanned together, into columns', () => {
  const values = Array.from({ length: 200 }, (_, nth) => Buffer.from(`{"n":${nth},"other":"text"}`));
  const parse = vi.spyOn(JSON, 'parse');
  const messages = {
    values: Spans.of(values),
    lines: values.map((_, nth) => nth),
    path: 'topic/0',
    needs: few(['n']),
  };
  const { columns } = blockOf(jsonl().decodeMessages(messages));
  expect([...columns.vector('n').values]).toEqual(messages.lines);
  expect(parse.mock.calls.length).toBeLessThan(5);
});

test('a copy of a format reads many messages with its own decodeMessage', () => {
  const format = { ...jsonl(), decodeMessage: () => 'mine' };
  const values = new Array(50).fill(Buffer.from('{}'));
  const { rows } = format.decodeMessages({
    values: Spans.of(values),
    lines: values.map((_, nth) => nth),
    path: 'topic/0',
  });
  expect(rows).toEqual(new Array(50).fill('mine'));
});
