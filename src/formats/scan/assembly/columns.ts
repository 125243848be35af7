import { Absence, ColumnWord, Id, LineState, PlanWord, UNCONVERTED } from '../layout';
import { idAt, isText, setId } from './cells';
import { setState, stateOf } from './lines';
import { IDS, KINDS, MOST_CELLS, MOST_LINES, NUMBERS } from './memory';
import { columnAt, columnWord, planWord } from './plan';

// The cells of a scan as columns. Until a cell is converted, it has a span in the place of its number: where its value
// starts and ends in the input. A value that is absent starts at 0.

/** `KINDS` has a bit for each kind of cell that a column has had in this scan. These are all. */
const MIXED = -1;

/** How far apart the cells of one line lie, and so how many lines there is room for. */
export let stride = 0;

export function layOutColumns(): void {
  const columns = planWord(PlanWord.ColumnCount);
  stride = min(MOST_LINES, MOST_CELLS / max(columns, 1));
  memory.fill(KINDS, 0, 4 * columns);
}

export function clearColumns(from: i32, to: i32): void {
  for (let column = 0; column < planWord(PlanWord.ColumnCount); column++)
    memory.fill(NUMBERS + 8 * (column * stride + from), 0, 8 * (to - from));
}

// @inline
export function clearLine(line: i32): void {
  const end = planWord(PlanWord.ColumnCount) * stride;
  for (let cell = line; cell < end; cell += stride) setSpan(cell, 0, 0);
}

// @inline
export function setSpan(cell: i32, start: usize, end: usize): void {
  store<usize>(8 * cell, start, NUMBERS);
  store<usize>(8 * cell, end, NUMBERS + 4);
}

// @inline
export function spanStart(cell: i32): usize {
  return load<usize>(8 * cell, NUMBERS);
}

// @inline
export function spanEnd(cell: i32): usize {
  return load<usize>(8 * cell, NUMBERS + 4);
}

/** Applies the column's rule for absent values to converted cells, and notes the lines that the caller must finish. */
export function finishColumn(column: i32, from: i32, to: i32): void {
  const absence = columnWord(columnAt(column), ColumnWord.Absence);
  const first = column * stride;
  let kinds = load<i32>(4 * column, KINDS);
  if (areAlike(first + from, first + to)) to = from + 1;
  for (let line = from; line < to; line++) {
    const id = idAt(first + line);
    if (id > Id.Null && id < UNCONVERTED) {
      kinds |= 1 << min(id, Id.FirstText);
      continue;
    }
    kinds = MIXED;
    if (id >= UNCONVERTED) setState(line, max(stateOf(line), LineState.Unfinished));
    else if (absence == Absence.Refused) setState(line, LineState.Unsure);
    else if (absence == Absence.Null) setId(first + line, Id.Null);
  }
  store<i32>(4 * column, kinds, KINDS);
}

/** Whether the cells are all converted, and all of one kind, so that the first can stand for them. */
// @inline
function areAlike(from: i32, to: i32): bool {
  if (to - from < 4) return false;
  let least = v128.load(4 * (to - 4), IDS);
  let greatest = least;
  for (let cell = from; cell < to - 4; cell += 4) {
    least = i32x4.min_s(least, v128.load(4 * cell, IDS));
    greatest = i32x4.max_s(greatest, v128.load(4 * cell, IDS));
  }
  const id = idAt(from);
  const isAboveFloor = i32x4.ge_s(least, i32x4.splat(isText(id) ? Id.FirstText : id));
  const isBelowCeiling = i32x4.lt_s(greatest, i32x4.splat(isText(id) ? UNCONVERTED : id + 1));
  return id > Id.Null && id < UNCONVERTED && i32x4.all_true(v128.and(isAboveFloor, isBelowCeiling));
}

/** The id of all the column's cells, with `FirstText` for any text. `Absent` if they differ. */
export function soleKindOf(column: i32): Id {
  const kinds = load<i32>(4 * column, KINDS);
  return popcnt(kinds) == 1 ? ctz(kinds) : Id.Absent;
}
