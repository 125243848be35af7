import { Absence, ColumnType, ColumnWord, Id, LineState, PlanWord } from '../layout';
import { APOSTROPHE, byteAt, isDigit, LOWER_CASE, POINT } from './bytes';
import { idAt, isText, setId, setIsoTime, setNumber, setText, setTypedNumber, setUnconverted } from './cells';
import { spanEnd, spanStart, stride } from './columns';
import { cutLine, fence, quoteWidth, textEnd, textStart } from './csv-fences';
import { setState, startOf, stopOf } from './lines';
import { Form } from './new-texts';
import { columnAt, columnWord, findName, NO_NAMES, planWord } from './plan';
import { readEpoch } from './times';
import { convertUsualNumbers, convertUsualTexts } from './usual-cells';

// Converts the cells of a CSV column. What a cell means is decided in csv/cells.ts, which this follows.

export function convertCsvCells(index: i32, from: i32, to: i32): void {
  const column = columnAt(index);
  const type = columnWord(column, ColumnWord.Type);
  const nullWords = columnWord(column, ColumnWord.Absence) == Absence.Null ? planWord(PlanWord.Names) : NO_NAMES;
  const mark = type == ColumnType.Integer ? 0 : columnWord(column, ColumnWord.Mark);
  const first = index * stride;
  for (let cell = first + from; cell < first + to;) {
    const line = cell - first;
    const quotes = quoteWidth(spanStart(cell));
    setId(cell, Id.Absent);
    if (spanStart(cell) != 0 && !convert(cell, line, column, quotes, nullWords)) setState(line, LineState.Unsure);
    const id = idAt(cell++);
    if (id == Id.Number) cell = convertUsualNumbers(cell, first + to, quotes, nullWords, mark);
    else if (isText(id)) cell = convertUsualTexts(cell, first + to, quotes, nullWords, formOf(quotes));
  }
}

// @inline
function formOf(quotes: usize): Form {
  return quotes != 0 ? Form.Doubled : Form.Verbatim;
}

/** Gives false to leave the line to the plain path. */
// @inline
function convert(cell: i32, line: i32, column: usize, quotes: usize, nullWords: i32): bool {
  const type = columnWord(column, ColumnWord.Type);
  const start = spanStart(cell) + quotes;
  const end = spanEnd(cell) - quotes;
  const isQuoted = quotes != 0;
  const holdsText = type == ColumnType.Text || type == ColumnType.UnusedText;

  if (nullWords != NO_NAMES && isNullWord(start, end)) {
    // Quotes tell "NA" from NA, unless the row's writer puts them round everything.
    if (!holdsText || !isQuoted) return true;
    const count = cutLine(startOf(line), stopOf(line));
    if (areAllQuoted(count)) return hasPlainWord(count);
  }
  if (type == ColumnType.Time) {
    if (setIsoTime(cell, start, end) || setNumber(cell, Id.Time, readEpoch(start, end, column))) return true;
  } else if (type == ColumnType.Number || type == ColumnType.Integer) {
    if (setTypedNumber(cell, type, start, end, columnWord(column, ColumnWord.Mark))) return true;
  } else if (holdsText && isQuoted && byteAt(start) == APOSTROPHE) {
    // It may be a formula that was escaped.
    return false;
  }
  const form = formOf(quotes);
  if (type == ColumnType.UnusedText) setId(cell, Id.Other);
  else if (holdsText) setText(cell, <i32>column / 8, start, end, form);
  else setUnconverted(cell, start, end, form);
  return true;
}

// @inline
function isNullWord(start: usize, end: usize): bool {
  return findName(planWord(PlanWord.Names), start, <i32>(end - start)) != 0;
}

function areAllQuoted(count: i32): bool {
  for (let index = 0; index < count; index++) if (quoteWidth(fence(index) + 1) == 0) return false;
  return true;
}

/** Whether some cell surely needs no quotes, having only letters, digits and points. */
function hasPlainWord(count: i32): bool {
  for (let index = 0; index < count; index++) {
    const start = textStart(index);
    const end = textEnd(index);
    let at = start;
    while (at < end && isWordByte(byteAt(at))) at++;
    if (at == end && !isNullWord(start, end)) return true;
  }
  return false;
}

function isWordByte(byte: i32): bool {
  return isDigit(byte) || byte == POINT || <u32>((byte | LOWER_CASE) - 97) < 26;
}
