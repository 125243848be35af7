import { BARE, ColumnType, ColumnWord, Id, LineState } from '../layout';
import { byteAt, OPEN_ARRAY, OPEN_OBJECT, POINT, QUOTE } from './bytes';
import { idAt, isText, setId, setIsoTime, setNumber, setText, setTypedNumber, setUnconverted } from './cells';
import { spanEnd, spanStart, stride } from './columns';
import { literalAt, startsNumber } from './json-tokens';
import { setState } from './lines';
import { Form } from './new-texts';
import { columnAt, columnWord, NO_NAMES } from './plan';
import { hadOffset, readEpoch } from './times';
import { convertUsualNumbers, convertUsualTexts } from './usual-cells';

// Converts the cells of a column of valid JSON values. Each function that gives a bool gives false to leave the line to
// the plain path.

export function convertJsonCells(index: i32, from: i32, to: i32): void {
  const column = columnAt(index);
  const type = columnWord(column, ColumnWord.Type);
  const mark = type == ColumnType.Integer ? 0 : POINT;
  const first = index * stride;
  for (let cell = first + from; cell < first + to;) {
    const start = spanStart(cell);
    setId(cell, Id.Absent);
    if (start != 0 && !convert(cell, column, type, start, spanEnd(cell))) setState(cell - first, LineState.Unsure);
    const id = idAt(cell++);
    if (id == Id.Number) cell = convertUsualNumbers(cell, first + to, 0, NO_NAMES, mark);
    else if (isText(id) && type != ColumnType.AnyOrTime)
      cell = convertUsualTexts(cell, first + to, 1, NO_NAMES, Form.Escaped);
  }
}

// @inline
function convert(cell: i32, column: usize, type: ColumnType, start: usize, end: usize): bool {
  const first = byteAt(start);
  if (first == QUOTE) return convertString(cell, column, type, start + 1, end - 1);
  if (startsNumber(first)) return convertNumber(cell, column, type, start, end);
  if (first != OPEN_OBJECT && first != OPEN_ARRAY) return convertLiteral(cell, type, literalAt(start));
  return takesAnyValue(type) && leaveUnparsed(cell, start, end);
}

function leaveUnparsed(cell: i32, start: usize, end: usize): bool {
  setUnconverted(cell, start, end, Form.Verbatim);
  return true;
}

// @inline
function takesAnyValue(type: ColumnType): bool {
  return type == ColumnType.Any || type == ColumnType.AnyOrTime;
}

// @inline
function convertString(cell: i32, column: usize, type: ColumnType, start: usize, end: usize): bool {
  if (type == ColumnType.Time && setIsoTime(cell, start, end)) return true;
  if (type == ColumnType.AnyOrTime && setIsoTime(cell, start, end) && hadOffset) return true;
  if (type == ColumnType.UnusedText) setId(cell, Id.Other);
  else if (type == ColumnType.Text || takesAnyValue(type)) setText(cell, <i32>column / 8, start, end, Form.Escaped);
  else setUnconverted(cell, start, end, Form.Escaped);
  return true;
}

// @inline
function convertNumber(cell: i32, column: usize, type: ColumnType, start: usize, end: usize): bool {
  if (takesAnyValue(type))
    return setTypedNumber(cell, ColumnType.Number, start, end, POINT) || leaveUnparsed(cell, start, end);
  const isNumeric = type == ColumnType.Number || type == ColumnType.Integer;
  if (isNumeric && setTypedNumber(cell, type, start, end, POINT)) return true;
  if (type == ColumnType.Time && setNumber(cell, Id.Time, readEpoch(start, end, column))) return true;
  // Digits that stand for text are taken as they were written.
  if (type == ColumnType.Text || type == ColumnType.UnusedText) return convertString(cell, column, type, start, end);
  setUnconverted(cell, start, end, Form.Verbatim);
  setId(cell, idAt(cell) + BARE);
  return true;
}

// @inline
function convertLiteral(cell: i32, type: ColumnType, id: Id): bool {
  setId(cell, id);
  return id == Id.Null || type == ColumnType.Boolean || takesAnyValue(type);
}
