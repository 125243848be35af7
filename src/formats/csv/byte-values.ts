import { parseIsoBytes } from '../../core/time-iso.js';
import type { Kind } from '../schema.js';
import type { ColumnReader } from '../values/column-reader.js';
import type { ValueGetter } from '../values/row-maker.js';
import type { ByteCells } from './byte-cells.js';
import { readCell, readString } from './cells.js';

// Each getter reads the usual form of its type straight from the bytes, and hands any other to the plain `readCell`.

const POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
const NO_MARK = -1;

export const BYTE_GETTERS: Readonly<Record<Kind, ValueGetter<ByteCells>>> = {
  string: (cells, reader) => (reader.index >>> 0 < cells.count ? readString(cells, reader, cells.text(reader.index)) : readCell(cells, reader)),
  number(cells, reader) {
    const { mark } = reader.guesses;
    const value = isDirect(cells, reader) ? decimal(cells, reader.index, mark === '.' ? 46 : mark === ',' ? 44 : NO_MARK) : NaN;
    return Number.isFinite(value) ? value : readCell(cells, reader);
  },
  integer(cells, reader) {
    const value = isDirect(cells, reader) ? decimal(cells, reader.index, NO_MARK) : NaN;
    return Number.isSafeInteger(value) ? value + 0 : readCell(cells, reader);
  },
  timestamp(cells, reader) {
    if (!isDirect(cells, reader)) return readCell(cells, reader);
    const { index } = reader;
    let time = parseIsoBytes(cells.bytes, cells.startOf(index), cells.endOf(index), reader.table.settings.zone);
    if (Number.isNaN(time)) time = reader.usualEpoch(decimal(cells, index, NO_MARK));
    return Number.isNaN(time) ? readCell(cells, reader) : new Date(time);
  },
  bigint: readCell,
  boolean: readCell,
};

function isDirect(cells: ByteCells, reader: ColumnReader): boolean {
  return reader.direct && reader.index >>> 0 < cells.count;
}

/**
 * Reads digits with perhaps a minus and one mark, or gives NaN. While the digits and the power of ten are both exact
 * doubles, their quotient is rounded once, and so is the very number that `Number` gives.
 */
function decimal(cells: ByteCells, index: number, mark: number): number {
  const { bytes } = cells;
  const start = cells.startOf(index);
  const end = cells.endOf(index);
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
  if (digits > Number.MAX_SAFE_INTEGER || places > 22) return Number(bytes.toString('latin1', start, end).replace(',', '.'));
  const value = digits / POWERS_OF_TEN[places]!;
  return first === start ? value : -value;
}
