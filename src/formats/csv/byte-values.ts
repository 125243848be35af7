import { parseIsoBytes } from '../../core/time-iso.js';
import type { Kind } from '../schema.js';
import type { ValueGetter } from '../values/row-maker.js';
import type { ByteCells } from './byte-cells.js';
import { readCell, readString } from './cells.js';
import { stringAt } from './scanner.js';

// Each getter reads the usual form of its type straight from the bytes, and hands any other to the plain `readCell`.
// They find their cell by themselves: V8 inlines only so much, and calls to a helper are a measurable part of the cost.

const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
const NO_MARK = -1;
const QUOTE = 34;
const ZERO = 48;
const APOSTROPHE = 39;

export const BYTE_GETTERS: Readonly<Record<Kind, ValueGetter<ByteCells>>> = {
  string(cells, reader) {
    const { index } = reader;
    if (index >>> 0 >= cells.count || cells.escapes) return readCell(cells, reader);
    const { bytes, fences } = cells;
    const start = fences[index]! + 1;
    const inset = bytes[start] === QUOTE ? 1 : 0;
    const text = stringAt(cells.scanner, start + inset, fences[index + 1]! - inset);
    return reader.column.optional || bytes[start + inset] === APOSTROPHE ? readString(cells, reader, text) : text;
  },
  number(cells, reader) {
    const value = reader.directIndex < cells.count ? decimal(cells, reader.directIndex, reader.markByte) : NaN;
    return Number.isFinite(value) ? value : readCell(cells, reader);
  },
  integer(cells, reader) {
    const value = reader.directIndex < cells.count ? decimal(cells, reader.directIndex, NO_MARK) : NaN;
    return Number.isSafeInteger(value) ? value + 0 : readCell(cells, reader);
  },
  timestamp(cells, reader) {
    const index = reader.directIndex;
    if (index >= cells.count) return readCell(cells, reader);
    const { bytes, fences } = cells;
    const start = fences[index]! + 1;
    const inset = bytes[start] === QUOTE ? 1 : 0;
    let time = parseIsoBytes(bytes, start + inset, fences[index + 1]! - inset, reader.zone);
    // A leading zero is the sign of a date written as digits, and the number does not show it.
    if (Number.isNaN(time) && bytes[start + inset] !== ZERO) time = reader.usualEpoch(decimal(cells, index, NO_MARK));
    return Number.isNaN(time) ? readCell(cells, reader) : new Date(time);
  },
  bigint: readCell,
  boolean: readCell,
};

/**
 * Reads digits with perhaps a minus and one mark, or gives NaN. While the digits and the power of ten are both exact
 * doubles, their quotient is rounded once, and so is the very number that `Number` gives.
 */
function decimal({ bytes, fences }: ByteCells, index: number, mark: number): number {
  const inset = bytes[fences[index]! + 1] === QUOTE ? 1 : 0;
  const start = fences[index]! + 1 + inset;
  const end = fences[index + 1]! - inset;
  const first = bytes[start] === 45 ? start + 1 : start;
  let digits = 0;
  let point = -1;
  for (let at = first; at < end; at++) {
    const digit = bytes[at]! - 48;
    if (digit >>> 0 <= 9) digits = digits * 10 + digit;
    else if (digit + 48 === mark && point < 0) point = at;
    else return NaN;
  }
  if (end - first <= (point < 0 ? 0 : 1)) return NaN;
  const places = point < 0 ? 0 : end - point - 1;
  if (digits > Number.MAX_SAFE_INTEGER || places > 22) return longDecimal(bytes, start, end, mark);
  const value = digits / POWERS_OF_TEN[places]!;
  return first === start ? value : -value;
}

function longDecimal(bytes: Buffer, start: number, end: number, mark: number): number {
  const text = bytes.toString('latin1', start, end);
  return Number(mark === 44 ? text.replace(',', '.') : text);
}
