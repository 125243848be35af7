import { NameWord, PLAN, PlanWord } from '../layout';
import { byteAt, CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, FAILED, NINE, OPEN_ARRAY, OPEN_OBJECT, QUOTE } from './bytes';
import { clearLine, setSpan, spanStart, stride } from './columns';
import {
  endsLine,
  lastEscape,
  literalEnd,
  nextStop,
  numberEnd,
  skipColon,
  skipSpace,
  stringEnd,
  unescape,
} from './json-tokens';
import { startOf } from './lines';
import { SCRATCH } from './memory';
import { findName, nameWord, NO_NAMES, planWord } from './plan';

// Checks a whole JSON line, and finds the values of the keys that the plan names. `depth` is how many more levels of
// arrays and objects may open.

const QUOTE_COLON = QUOTE | (COLON << 8);
const COMMA_QUOTE = COMMA | (QUOTE << 8);

let line = 0;

/** Gives whether the line is one valid object, whose wanted values are clear. */
// @inline
export function parseLine(lineNumber: i32): bool {
  line = lineNumber;
  clearLine(line);
  const at = skipSpace(startOf(line));
  if (byteAt(at) != OPEN_OBJECT) return false;
  return endsLine(objectEnd(at, planWord(PlanWord.Names), planWord(PlanWord.MostDepth)));
}

function objectEnd(open: usize, names: i32, depth: i32): usize {
  if (depth == 0) return FAILED;
  let at = skipSpace(open + 1);
  if (byteAt(at) == CLOSE_OBJECT) return at + 1;
  if (byteAt(at) != QUOTE) return FAILED;
  while (true) {
    // Most JSON has no spaces, and no escape in a key.
    let keyEnd = nextStop(at + 1);
    let value = keyEnd + 2;
    let name = 0;
    if (load<u16>(keyEnd) == QUOTE_COLON) {
      if (names != NO_NAMES) name = findName(names, at + 1, <i32>(keyEnd - at - 1));
    } else {
      keyEnd = stringEnd(at);
      value = skipColon(keyEnd);
      if (value == FAILED) return FAILED;
      name = findKey(names, at + 1, keyEnd - 1);
    }
    value = skipSpace(value);

    if (name == 0) {
      at = valueEnd(value, NO_NAMES, depth - 1);
    } else {
      at = valueEnd(value, nameWord(name, NameWord.Inner), depth - 1);
      if (at == FAILED || !take(name, names, value, at)) return FAILED;
    }

    if (load<u16>(at) == COMMA_QUOTE) {
      at++;
      continue;
    }
    at = skipSpace(at);
    if (byteAt(at) != COMMA) return byteAt(at) == CLOSE_OBJECT ? at + 1 : FAILED;
    at = skipSpace(at + 1);
    if (byteAt(at) != QUOTE) return FAILED;
  }
}

function arrayEnd(open: usize, depth: i32): usize {
  if (depth == 0) return FAILED;
  let at = skipSpace(open + 1);
  if (byteAt(at) == CLOSE_ARRAY) return at + 1;
  while (true) {
    at = skipSpace(valueEnd(at, NO_NAMES, depth - 1));
    if (byteAt(at) != COMMA) return byteAt(at) == CLOSE_ARRAY ? at + 1 : FAILED;
    at = skipSpace(at + 1);
  }
}

// @inline
export function valueEnd(at: usize, names: i32, depth: i32): usize {
  const first = byteAt(at);
  if (first == QUOTE) return stringEnd(at);
  if (first <= NINE) return numberEnd(at);
  if (first == OPEN_OBJECT) return objectEnd(at, names, depth);
  return first == OPEN_ARRAY ? arrayEnd(at, depth) : literalEnd(at);
}

/** The name of the key that `stringEnd` has just passed, or 0. */
// @inline
export function findKey(names: i32, start: usize, end: usize): i32 {
  if (names == NO_NAMES) return 0;
  if (lastEscape - start < end - start) {
    end = unescape(SCRATCH, start, end);
    start = SCRATCH;
  }
  return findName(names, start, <i32>(end - start));
}

/** Takes the valid value of a key that the plan names. Gives false to leave the line to the plain path. */
// @inline
function take(name: i32, names: i32, start: usize, end: usize): bool {
  if (nameWord(name, NameWord.IsUnsure) != 0) return false;
  if (nameWord(name, NameWord.Inner) != NO_NAMES) {
    // A repeat of this key would have to undo the cells of the first, and a path may also lead into an array.
    if (nameWord(name, NameWord.LastSeen) == line + 1 || byteAt(start) == OPEN_ARRAY) return false;
    store<i32>(name + NameWord.LastSeen, line + 1, PLAN);
  }
  const index = nameWord(name, NameWord.Column);
  if (index < 0) return true;
  const cell = index * stride + line;
  // The last of two equal keys counts, but a key `user.id` counts before the `id` inside `user`, wherever it stands.
  if (names != planWord(PlanWord.Names) && spanStart(cell) != 0) return false;
  setSpan(cell, start, end);
  return true;
}
