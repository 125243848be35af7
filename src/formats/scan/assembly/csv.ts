import { ColumnWord, LineState, PlanWord } from '../layout';
import { byteAt, SPACE } from './bytes';
import { setSpan, stride } from './columns';
import { cutLine, fence, textEnd, textStart } from './csv-fences';
import { setState, startOf, stopOf } from './lines';
import { columnAt, columnWord, findName, planWord } from './plan';

// Finds the wanted cells of the CSV rows that are each on one line.

const BYTE_ORDER_MARK = 0xbfbbef;

export function findCsvCells(from: i32, to: i32): void {
  const columns = planWord(PlanWord.ColumnCount);
  for (let line = from; line < to; line++) {
    const start = startOf(line);
    const stop = stopOf(line);
    const count = cutLine(start, stop);
    if (!fitsWidth(count) || mayBeBlank(count) || mayStartFile(start, stop)) continue;
    for (let nth = 0, cell = line; nth < columns; nth++, cell += stride) {
      const index = columnWord(columnAt(nth), ColumnWord.Index);
      if (<u32>index < <u32>count) setSpan(cell, fence(index) + 1, fence(index + 1));
    }
    setState(line, LineState.Read);
  }
}

// @inline
function fitsWidth(count: i32): bool {
  if (count < planWord(PlanWord.FewestCells) || count > planWord(PlanWord.MostCells)) return false;
  const filled = planWord(PlanWord.MostFilledCells);
  return count <= filled || <i32>(fence(count) - fence(filled)) == count - filled;
}

// @inline
function mayBeBlank(count: i32): bool {
  for (let index = 0; index < count; index++) {
    const start = textStart(index);
    if (start < textEnd(index) && byteAt(start) > SPACE) return false;
  }
  return true;
}

/** Where files have been joined, a line starts with a byte-order mark or repeats the header. */
// @inline
function mayStartFile(start: usize, stop: usize): bool {
  if ((load<u32>(start) & 0xffffff) == BYTE_ORDER_MARK) return true;
  return findName(planWord(PlanWord.Heading), start, <i32>(stop - start)) != 0;
}
