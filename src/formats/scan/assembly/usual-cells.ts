import { Id, PlanWord } from '../layout';
import { APOSTROPHE, byteAt, MINUS, QUOTE } from './bytes';
import { setId } from './cells';
import { spanEnd, spanStart } from './columns';
import { knownIdOf } from './dictionary';
import { NUMBERS } from './memory';
import { Form } from './new-texts';
import { readShortNumber } from './numbers';
import { findName, NO_NAMES, planWord } from './plan';

// Most cells of a column are like the one before. V8 keeps nothing in registers across a call, so those have loops that
// make none. Each converts the cells from `cell` up to `end`, and gives the first that needs the full rules.
// `quotes` is 1 for cells that are in quotes, and 0 for cells that are not.

/** For short numbers. A `mark` of 0 allows only whole ones. */
export function convertUsualNumbers(cell: i32, end: i32, quotes: usize, nullWords: i32, mark: i32): i32 {
  for (; cell < end; cell++) {
    if (<usize>(byteAt(spanStart(cell)) == QUOTE) != quotes) break;
    const start = spanStart(cell) + quotes;
    const stop = spanEnd(cell) - quotes;
    if (nullWords != NO_NAMES) if (findName(nullWords, start, <i32>(stop - start)) != 0) break;
    const isNegative = byteAt(start) == MINUS;
    const size = readShortNumber(start + <usize>isNegative, stop, mark);
    if (size < 0) break;
    // Only some types keep the sign of a zero.
    if (size == 0) if (isNegative) break;
    setId(cell, Id.Number);
    store<u64>(8 * cell, reinterpret<u64>(size) | ((<u64>isNegative) << 63), NUMBERS);
  }
  return cell;
}

/** For texts that the dictionary has. */
export function convertUsualTexts(cell: i32, end: i32, quotes: usize, nullWords: i32, form: Form): i32 {
  // There, each text counts towards the choice between the dictionary and the scan's own.
  if (planWord(PlanWord.HasOwnTexts) != 0) return cell;
  for (; cell < end; cell++) {
    if (spanStart(cell) == 0) break;
    if (<usize>(byteAt(spanStart(cell)) == QUOTE) != quotes) break;
    const start = spanStart(cell) + quotes;
    const length = <i32>(spanEnd(cell) - quotes - start);
    if (byteAt(start) == APOSTROPHE) break;
    if (nullWords != NO_NAMES) if (findName(nullWords, start, length) != 0) break;
    const id = knownIdOf(start, length, form);
    if (id == Id.Absent) break;
    setId(cell, id);
  }
  return cell;
}
