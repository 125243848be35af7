// A slice of a chunk's text would keep the whole chunk in memory for as long as it served as a key, and making a string
// from bytes is a slow call. So short strings come from a table, which also hands later steps a string already hashed.

const SLOTS = 1 << 14;
/** A slot holds the length and up to nine words: enough for a UUID. */
const SLOT_WORDS = 10;
const LONGEST = 4 * (SLOT_WORDS - 1);

let words = new Int32Array(0);
let strings: string[] = [];

/** The UTF-8 text at `[start, end)`. `view` covers `bytes`, and may be read three bytes past `end`. */
export function stringAt(bytes: Buffer, view: DataView, start: number, end: number): string {
  const length = end - start;
  if (length === 0) return '';
  if (length > LONGEST) return bytes.toString('utf8', start, end);
  if (words.length === 0) allocate();
  const whole = (length - 1) >> 2;
  const tail = view.getInt32(start + 4 * whole, true) << (8 * (-length & 3));
  let hash = Math.imul(tail ^ length, 0x9e3779b1);
  for (let i = 0; i < whole; i++) hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(start + 4 * i, true), 0x9e3779b1);
  const slot = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) >>> 18;
  const table = words;
  const base = slot * SLOT_WORDS;
  let difference = (table[base]! ^ length) | (table[base + 1]! ^ tail);
  for (let i = 0; i < whole; i++) difference |= table[base + 2 + i]! ^ view.getInt32(start + 4 * i, true);
  if (difference === 0) return strings[slot]!;
  table[base] = length;
  table[base + 1] = tail;
  for (let i = 0; i < whole; i++) table[base + 2 + i] = view.getInt32(start + 4 * i, true);
  return (strings[slot] = bytes.toString('utf8', start, end));
}

function allocate(): void {
  words = new Int32Array(SLOTS * SLOT_WORDS);
  strings = new Array<string>(SLOTS).fill('');
}
