import { ColumnType, Id, MOST_INPUT, PlanWord } from '../layout';
import {
  byteAt,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COMMA,
  copyBytes,
  FAILED,
  OPEN_ARRAY,
  OPEN_OBJECT,
  POINT,
  QUOTE,
} from './bytes';
import { setId, setNumber, setText, setTypedNumber } from './cells';
import { idOfText } from './dictionary';
import {
  endsLine,
  literalAt,
  literalEnd,
  numberEnd,
  skipColon,
  skipSpace,
  startsNumber,
  stringEnd,
} from './json-tokens';
import { startOf } from './lines';
import { MOST_CELLS, MOST_LINES, SCRATCH } from './memory';
import { Form } from './new-texts';
import { planWord } from './plan';

// Writes all values of a JSON line on a tape, in the order of the text. An object's keys are not on it: their list is
// one text of the dictionary, so that the caller can tell an object's shape by a single id.
//
// The first cells are one for each line, and hold the place on the tape where it starts.

export const TAPE_START = MOST_LINES;
export let tapeEnd = 0;

export function clearTape(): void {
  tapeEnd = TAPE_START;
}

/** Whether another input might not fit. A cell stands for at least two bytes, unless it opens a level. */
export function isTapeFull(): bool {
  return tapeEnd + MOST_INPUT / 2 + 1024 > MOST_CELLS;
}

/** Gives whether the line is one valid object. */
// @inline
export function scanJsonObject(line: i32): bool {
  const first = tapeEnd;
  const at = skipSpace(startOf(line));
  if (byteAt(at) != OPEN_OBJECT) return false;
  setId(line, first - TAPE_START);
  const isValid = endsLine(writeObject(at, SCRATCH, planWord(PlanWord.MostDepth)));
  if (!isValid) tapeEnd = first;
  return isValid;
}

/** `keys` is free room in which to list its keys. */
function writeObject(open: usize, keys: usize, depth: i32): usize {
  if (depth == 0) return FAILED;
  const cell = tapeEnd++;
  store<u8>(keys, OPEN_ARRAY);
  let keysEnd = keys + 1;
  let at = skipSpace(open + 1);
  if (byteAt(at) != CLOSE_OBJECT) {
    while (true) {
      const keyEnd = byteAt(at) == QUOTE ? stringEnd(at) : FAILED;
      if (keyEnd == FAILED) return FAILED;
      keysEnd = copyBytes(keysEnd, at, keyEnd - at);
      at = skipSpace(writeValue(skipColon(keyEnd), fieldOf(at, keyEnd), keysEnd, depth - 1));
      if (byteAt(at) != COMMA) break;
      store<u8>(keysEnd++, COMMA);
      at = skipSpace(at + 1);
    }
    if (byteAt(at) != CLOSE_OBJECT) return FAILED;
  }
  store<u8>(keysEnd++, CLOSE_ARRAY);
  setNumber(cell, Id.Object, idOfText(keys, keysEnd, Form.Json));
  return at + 1;
}

/** A hash of a key's length and its first and last bytes. */
// @inline
function fieldOf(start: usize, end: usize): i32 {
  const sample = ((<u32>load<u16>(start + 1)) << 16) + load<u16>(end - 3) + <u32>(end - start);
  return (sample * 0x9e3779b1) >> 24;
}

function writeArray(open: usize, field: i32, keys: usize, depth: i32): usize {
  if (depth == 0) return FAILED;
  const cell = tapeEnd++;
  let count = 0;
  let at = skipSpace(open + 1);
  if (byteAt(at) != CLOSE_ARRAY) {
    while (true) {
      at = skipSpace(writeValue(at, field, keys, depth - 1));
      count++;
      if (byteAt(at) != COMMA) break;
      at = skipSpace(at + 1);
    }
    if (byteAt(at) != CLOSE_ARRAY) return FAILED;
  }
  setNumber(cell, Id.Array, count);
  return at + 1;
}

// @inline
function writeValue(at: usize, field: i32, keys: usize, depth: i32): usize {
  const first = byteAt(at);
  if (first == QUOTE) {
    const end = stringEnd(at);
    if (end != FAILED) setText(tapeEnd++, field, at + 1, end - 1, Form.Escaped);
    return end;
  }
  if (startsNumber(first)) {
    const end = numberEnd(at);
    if (end == FAILED) return FAILED;
    if (!setTypedNumber(tapeEnd, ColumnType.Number, at, end, POINT)) setId(tapeEnd, idOfText(at, end, Form.Json));
    tapeEnd++;
    return end;
  }
  if (first == OPEN_OBJECT) return writeObject(at, keys, depth);
  if (first == OPEN_ARRAY) return writeArray(at, field, keys, depth);
  setId(tapeEnd++, literalAt(at));
  return literalEnd(at);
}
