// The rules that hold the scanner equal to JSON.parse and to the plain path, in columns as well as in rows.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { csv, jsonl, type Decoded, type Format } from 'tidemark';
import { blockOf } from '../../src/core/columns/chunk.js';
import type { Needs } from '../../src/core/columns/needs.js';
import { valueAt } from '../../src/core/columns/vector.js';
import { Spans } from '../../src/core/spans.js';
import { parseTimeText } from '../../src/core/time-text.js';
import { gather, plainly, type Reading } from './support.js';

const oneOf = fc.constantFrom;
const mostly = <T>(usual: fc.Arbitrary<T>, rare: fc.Arbitrary<T>, weight = 8): fc.Arbitrary<T> =>
  fc.oneof({ arbitrary: usual, weight }, rare);
const manyOf = (line: fc.Arbitrary<string>) => fc.array(line, { minLength: 4, maxLength: 12 });
const digits = (maxLength: number) =>
  fc.string({ unit: oneOf(...'01234567890'), minLength: 1, maxLength, size: 'max' });

const number = fc.oneof(
  fc.integer({ min: -999, max: 99_999 }).map(String),
  fc.double({ min: -1e6, max: 1e6, noNaN: true }).map(String),
  fc.integer().map((n) => String(n / 7919)),
  fc
    .tuple(oneOf('', '-'), digits(20), fc.option(digits(20)), oneOf('', '', '', 'e5', 'E-7', 'e+22', 'e-30', 'e999'))
    .map(([sign, whole, fraction, power]) => `${sign}${BigInt(whole)}${fraction ? `.${fraction}` : ''}${power}`),
  oneOf('-0', '0', '5.0', '1.234', '9007199254740993', '9007199254740992.5', '0.000012345678901234567'),
);
const epoch = fc
  .tuple(fc.integer({ min: 9e8, max: 2e9 }), oneOf('', '123', '123', '000999', '999999999', '.001', '.9999995'))
  .map(([seconds, rest]) => `${seconds}${rest}`);
const iso = fc
  .tuple(
    fc.integer({ min: -2e12, max: 4e12 }),
    oneOf('T', ' '),
    oneOf(10, 16, 19, 19, 21, 22, 23, 23),
    oneOf('Z', 'Z', 'Z', '', '+01:00', '-0930', '456Z'),
  )
  .map(([time, between, length, end]) => new Date(time).toISOString().slice(0, length).replace('T', between) + end);

const PIECES = ['a', 'b', 'é', '😀', ' ', 'NA', '1', '0123456789abcdef', '{', ',', '\x7f'];
const ESCAPES = ['\\"', '\\\\', '\\n', '\\/', '\\u0061', '\\u00E9', '\\ud83d', '\\ude00', '\\u0000'];
const string = fc.array(oneOf(...PIECES, ...ESCAPES), { maxLength: 4 }).map((parts) => `"${parts.join('')}"`);
const key = oneOf(
  ...['s', 'n', 't', 'b', 'u', 'id', 'u.id', 'x', 'é', '', '0', '__proto__', 'a long key, of more than 32 bytes'],
  ...['\\u0073', '\\u00e9', 'u.id.x', 'id.x'],
).map((name) => `"${name}"`);
const space = mostly(fc.constant(''), oneOf(' ', '\t', '  '), 4);
const quoted = (text: fc.Arbitrary<string>) => text.map((inner) => `"${inner}"`);
const objectOf = (members: fc.Arbitrary<string[][]>) =>
  fc.tuple(members, space).map(([all, gap]) => {
    const texts = all.map(([name, value]) => `${gap}${name}${gap}:${gap}${value}${gap}`);
    return `{${texts.join(',')}}`;
  });

const { value } = fc.letrec<{ value: string }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(string, number, epoch, quoted(iso), quoted(number), oneOf('null', 'true', 'false')),
    fc.tuple(fc.array(tie('value'), { maxLength: 3 }), space).map(([items, gap]) => `[${gap}${items.join(`,${gap}`)}]`),
    objectOf(fc.array(fc.tuple(key, tie('value')), { maxLength: 3 })),
  ),
}));

const member = (name: string, usual: fc.Arbitrary<string>) =>
  fc.tuple(fc.constant(`"${name}"`), mostly(usual, value, 20));
const members = fc
  .tuple(
    member('s', string),
    member('n', number),
    member('t', mostly(quoted(iso), epoch, 3)),
    member('b', oneOf('true', 'false')),
    member('u', objectOf(fc.tuple(member('id', number), fc.tuple(key, value)))),
    fc.array(fc.tuple(key, value), { maxLength: 2 }),
  )
  .chain(([s, n, t, b, u, more]) => fc.shuffledSubarray([s, n, t, b, u, ...more], { minLength: 4 }));

const damaged = (text: fc.Arbitrary<string>) =>
  fc
    .tuple(text, fc.nat(), fc.nat(1), oneOf(...'"\\,:{}[]0369-.eEu \t\0\x1f\r\n\ufeff', ''))
    .map(([whole, place, cut, other]) => {
      const at = place % (whole.length + 1);
      return whole.slice(0, at) + other + whole.slice(at + cut);
    });
const jsonLine = mostly(objectOf(members), fc.oneof(damaged(objectOf(members)), value), 4);

/** Lines that have the same text around their values, as the lines of a log do. Now and then one is damaged. */
const alikeLines = fc
  .tuple(fc.shuffledSubarray([0, 1, 2, 3, 4, 5, 6], { minLength: 5 }), key, key, space)
  .chain(([order, outer, inner, gap]) => {
    const objectWith = (all: string[][]) => `{${all.map(([name, text]) => `${name}:${gap}${text}`).join(`,${gap}`)}}`;
    const nested = fc.tuple(member('id', number), value).map(([id, other]) => objectWith([id, [inner, other]]));
    const line = fc
      .tuple(
        member('s', string),
        member('n', number),
        member('t', mostly(quoted(iso), epoch)),
        member('b', oneOf('true', 'false')),
        member('u', nested),
        member('a long key, of more than 32 bytes', mostly(number, string)),
        fc.tuple(fc.constant(outer), mostly(string, value)),
      )
      .map((all) => objectWith(order.map((nth) => all[nth]!)));
    return manyOf(mostly(line, damaged(line), 4));
  });

const cell = (usual: fc.Arbitrary<string>) =>
  mostly(usual, oneOf('', 'NA', 'NULL', '0', ' 1', '1,5', '1.234', "'=1", 'a""b', 'a\\b\t', 'yes', '03/04/2024'), 6);
const cells = fc.tuple(
  cell(oneOf('a', 'é', 'a b', 'N')),
  cell(number),
  cell(mostly(iso, epoch, 3)),
  cell(oneOf('true', 'false')),
  cell(number),
  oneOf('none', 'none', 'all', 'needed'),
);
const wholeCsvLine = cells.map((all) => {
  const quoting = all.at(-1);
  const mustQuote = (text: string) => quoting === 'all' || (quoting === 'needed' && /[^\w.:-]|^N/.test(text));
  return all
    .slice(0, -1)
    .map((text) => (mustQuote(text) ? `"${text}"` : text))
    .join();
});
const csvLine = mostly(wholeCsvLine, damaged(wholeCsvLine));

const SCHEMAS = [
  undefined,
  undefined,
  { s: 'string', n: 'number', t: 'timestamp', b: 'boolean', id: { type: 'number', name: 'u.id' } },
  { s: 'string?', n: 'integer?', t: 'timestamp?', b: 'boolean?', id: { type: 'bigint?', name: 'u.id' } },
  { s: 'string?', n: 'string?', t: { type: 'timestamp', unit: 's' } },
  { s: 'string', n: 'number?', t: { type: 'timestamp?', unit: 'ns' }, é: 'string?' },
  { s: 'decimal?', n: 'decimal', t: 'timestamp?' },
  { s: 'string', n: 'bigint', t: { type: 'timestamp', unit: 'us' } },
  { t: { type: 'timestamp?', name: ['t', 's'] }, x: { type: 'string?', name: 'u.id.x' } },
] as const;

const options = fc.record({
  schema: oneOf(...SCHEMAS),
  permissive: fc.boolean(),
  zone: oneOf('UTC', 'UTC', 'Europe/Berlin'),
  nullValues: oneOf(undefined, undefined, ['0', 'a']),
  maxLineBytes: oneOf(undefined, undefined, 120),
});
const needs = fc.record({
  fields: fc.subarray(['s', 'n', 'b', 'u', 'id', 'é', 'u.id', '__proto__', '_c1']),
  times: oneOf([], ['t']),
  objects: oneOf('few', 'few', 'some', 'all'),
}) as fc.Arbitrary<Needs>;

interface Input {
  readonly format: () => Format<unknown>;
  readonly heading: string;
  readonly lines: string[];
}

/** The scanner expects a line to be like the one before it, so some are nearly that. */
const withNearCopies = (lines: fc.Arbitrary<string[]>) =>
  lines.chain((all) =>
    fc
      .tuple(...all.map((line) => damaged(fc.constant(line))))
      .map((copies) => all.flatMap((line, nth) => (nth % 2 ? [line] : [line, copies[nth]!]))),
  );
const described = (input: Input, settings: unknown) => ({
  ...input,
  [fc.toStringMethod]: () => JSON.stringify([settings, input.heading, input.lines]),
});
const input: fc.Arbitrary<Input> = fc.oneof(
  fc
    .tuple(options, oneOf(128, 128, 2), fc.oneof(withNearCopies(manyOf(jsonLine)), alikeLines))
    .map(([chosen, maxDepth, lines]) => {
      // The scanner takes over once every optional field has been seen.
      const heading = '{"s":"a","n":1,"t":null,"b":true,"u":{"id":{"x":null}},"é":null}\n';
      const format = () => jsonl({ ...chosen, maxDepth } as object);
      return described({ format, heading, lines }, { ...chosen, maxDepth });
    }),
  fc.tuple(options, fc.boolean(), manyOf(csvLine)).map(([chosen, header, lines]) => {
    const format = () => csv({ ...chosen, header, delimiter: ',' } as object);
    return described({ format, heading: header ? 's,n,t,b,u.id\n' : '', lines }, { ...chosen, header });
  }),
);

/** Gathers results, and holds each vector equal to the field of the rows. */
function readingOf(results: () => Decoded<unknown>[], { fields, times }: Needs): Reading<unknown> {
  const reading: Reading<unknown> = { rows: [], lines: [], bad: [], nulled: 0 };
  try {
    for (const decoded of results()) {
      const block = blockOf(decoded);
      const vectors = [...fields, ...times].map((field) => [field, block.columns?.vector(field)] as const);
      const instants = times.map((field) => [field, block.columns?.instants?.(field)] as const);
      const singly = Array.from({ length: block.length }, (_, index) => block.row(index));
      assert.deepEqual(singly, block.rows);
      for (const [index, row] of block.rows.entries()) {
        for (const [field, vector] of vectors) if (vector) assert.deepEqual(valueAt(vector, index), row[field]);
        for (const [field, vector] of instants) {
          const text = row[field] as string | null | undefined;
          if (vector) assert.deepEqual(valueAt(vector, index), text && new Date(parseTimeText(text, 'Asia/Tokyo')));
        }
      }
      gather(reading, decoded);
    }
  } catch (error) {
    if ((error as Error).name !== 'TidemarkError') throw error;
    reading.thrown = (error as Error).message;
  }
  return reading;
}

/** `deepEqual` does not look at the order of keys. */
function assertSame(actual: Reading<unknown>, expected: Reading<unknown>): void {
  const keysOf = ({ rows }: Reading<unknown>) => JSON.stringify(rows, (_, one) => (typeof one === 'bigint' ? 0 : one));
  assert.deepEqual(actual, expected);
  assert.equal(keysOf(actual), keysOf(expected));
}

/** As the records of a batch lie, with so many other bytes before each. */
function addInOneArray(spans: Spans, texts: Buffer[], gap: number): void {
  const bytes = Buffer.concat(texts.flatMap((text) => [Buffer.alloc(gap, '\n'), text]));
  let end = 0;
  for (const { length } of texts) spans.add(bytes, end + gap, (end += gap + length));
}

export const SCANNER_PROPERTIES: Readonly<Record<string, fc.IProperty<unknown>>> = {
  'a line is a row just if JSON.parse gives an object, and then it is that object': fc.property(
    manyOf(jsonLine.filter((line) => !/[\r\n\ufeff]/.test(line) && line.trim() !== '' && line.isWellFormed())),
    needs,
    (lines, needs) => {
      const decoder = jsonl().decoder({ path: 'in', needs });
      const text = Buffer.from(`{}\n${lines.join('\n')}`);
      const { rows, bad } = readingOf(() => [decoder.push(text), decoder.end()], needs);
      const parsed = lines.map((line) => {
        try {
          return line.trim().startsWith('{') ? JSON.parse(line) : undefined;
        } catch {
          return undefined;
        }
      });
      assert.deepEqual(rows, [{}, ...parsed.filter(Boolean)]);
      assert.deepEqual(
        bad.map(({ line }) => line),
        parsed.flatMap((row, index) => (row ? [] : [index + 2])),
      );
    },
  ),

  'columns hold what the plain path gives, faults included': fc.property(
    input,
    needs,
    oneOf('\n', '\r\n', '\r'),
    fc.nat(600),
    ({ format, heading, lines }, needs, lineEnd, cut) => {
      const bytes = Buffer.from(heading + lines.join(lineEnd));
      const read = () =>
        readingOf(() => {
          const decoder = format().decoder({ path: 'in', needs });
          const pieces = [Buffer.from(bytes.subarray(0, cut)), Buffer.from(bytes.subarray(cut))];
          const results = [decoder.push(pieces[0]!), decoder.flush(), decoder.push(pieces[1]!), decoder.end()];
          for (const piece of pieces) piece.fill(0);
          return results;
        }, needs);
      assertSame(read(), plainly(read));
    },
  ),

  'messages read together are what each is alone': fc.property(
    input,
    needs,
    oneOf('', '', '\n', '\r\n'),
    fc.nat(3),
    ({ format, heading, lines }, needs, lineEnd, gap) => {
      const texts = [heading, ...lines, ...lines, ...lines, ...lines].map((line) => Buffer.from(line + lineEnd));
      const values = new Spans();
      addInOneArray(values, texts.slice(0, 9), gap);
      for (const text of texts.slice(9, 12)) addInOneArray(values, [text], 0);
      addInOneArray(values, texts.slice(12), gap);
      const messages = { values, lines: texts.map((_, nth) => 7 + nth + (nth >> 2)), path: 'topic/0', needs };
      const read = () => {
        const one = format();
        return readingOf(() => [one.decodeMessages!(messages), one.decodeMessages!(messages)], needs);
      };
      assertSame(read(), plainly(read));
    },
  ),

  'JSON numbers are those of JSON.parse, to the last bit': fc.property(
    fc.array(number, { minLength: 50, maxLength: 100 }),
    (texts) => {
      const decoder = jsonl().decoder({ path: 'in' });
      decoder.push(Buffer.from(`{"n":[${texts.join()}]}`));
      assert.deepEqual(decoder.end().rows, [{ n: texts.map(Number) }]);
    },
  ),
};
