// A slice of a chunk's text would keep the whole chunk in memory for as long as it served as a key, and making a string
// from bytes is a slow call. So short strings come from a table, which also hands later steps a string already hashed.

const SLOT_BITS = 14;
const LONGEST = 40;

/**
 * A slot holds the bytes as doubles, so that eight are compared at once. Equal doubles have equal bytes, but for 0 and
 * -0, and the bytes of -0 (a zero, then 0x80) do not occur in UTF-8.
 */
const SLOT_SIZE = 1 + LONGEST / 8;

interface Table {
  readonly words: Float64Array;
  readonly strings: string[];
}

let table: Table | undefined;

/** The valid UTF-8 text at `[start, end)`. `view` covers `bytes`, and may be read three bytes past `end`. */
export function stringAt(bytes: Buffer, view: DataView, start: number, end: number): string {
  const length = end - start;
  if (length === 0) return '';
  if (length > LONGEST) return bytes.toString('utf8', start, end);
  const { words, strings } = (table ??= { words: new Float64Array(SLOT_SIZE << SLOT_BITS), strings: new Array<string>(1 << SLOT_BITS).fill('') });
  const last = end - 8;
  // The first and last four bytes cover a short string. A longer one is hashed by a sample, and compared in full.
  const head = view.getInt32(start, true) << (length < 4 ? 32 - 8 * length : 0);
  const tail = length > 4 ? view.getInt32(end - 4, true) : 0;
  const middle = length > 8 ? view.getInt32(last, true) ^ Math.imul(view.getInt32(start + (length >> 1) - 2, true), 31) : 0;
  const home = mix(mix(mix(head ^ length) ^ tail) ^ middle) >>> (32 - SLOT_BITS);
  const first = length * 2 ** 32 + head;
  const second = length > 8 ? view.getFloat64(last, true) : tail;

  // A string has two slots, so that two busy ones which collide do not keep putting each other out.
  for (let way = 0; way < 2; way++) {
    let word = (home ^ way) * SLOT_SIZE;
    let same = words[word++] === first && words[word++] === second;
    for (let at = start; same && at < last; at += 8) same = words[word++] === view.getFloat64(at, true);
    if (same) return strings[home ^ way]!;
  }
  const slot = words[home * SLOT_SIZE] === 0 || (words[(home ^ 1) * SLOT_SIZE] !== 0 && (start & 1) === 0) ? home : home ^ 1;
  let word = slot * SLOT_SIZE;
  words[word++] = first;
  words[word++] = second;
  for (let at = start; at < last; at += 8) words[word++] = view.getFloat64(at, true);
  return (strings[slot] = bytes.toString('utf8', start, end));
}

function mix(value: number): number {
  return Math.imul(value ^ (value >>> 16), 0x9e3779b1);
}
