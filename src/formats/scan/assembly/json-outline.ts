import { LineState, NameWord, PlanWord } from '../layout';
import { ALL_BYTES, areEqual, byteAt, COMMA, equalBytes, FAILED, isLineEnd, OPEN_OBJECT, QUOTE } from './bytes';
import { clearLine, setSpan, stride } from './columns';
import { findKey, parseLine, valueEnd } from './json-columns';
import { nextStop, shortNumberEnd, skipColon, skipSpace, startsNumber, stringEnd } from './json-tokens';
import { setState, startOf, stateOf, stopOf } from './lines';
import { FOLLOWERS, MOST_STEPS, STEPS } from './memory';
import { nameWord, NO_NAMES, planWord } from './plan';

// Most lines of a log differ only in their values. The outline of a line is all of its text but the values, as steps:
// some text, and then a value. Another line that has the same text around valid values is as valid, and has the same
// keys, so nothing else of it needs parsing. Outlines save work and change no result.

enum StepWord {
  /** Where its text lies in the line that was outlined. */
  Text = 0,
  Length = 4,
  /** The column that takes its value, or -1. */
  Column = 8,
  /** How many levels the value may open. */
  Depth = 12,
  Size = 16,
}

/** A line that has followed the outline so far. */
enum FollowerWord {
  /** Where its last value started. */
  Value = 0,
  At = 4,
  Line = 8,
  Size = 16,
}

/** An outline has paid if one in so many of the lines that were left follow it. */
const WORTH_AN_OUTLINE = 4;
const MOST_MISSES = 2;
/** After a batch in which outlines did not pay, so many go without. */
const REST = 7;

let restLeft = 0;
let stepsEnd: usize = 0;
/** Where the text of the next step starts. */
let textStart: usize = 0;

export function forgetOutlines(): void {
  restLeft = 0;
}

/** Finds the wanted cells of some lines. */
export function findJsonCells(from: i32, to: i32): void {
  let left = to - from;
  let unfollowed = left;
  let misses = restLeft > 0 ? MOST_MISSES : 0;
  for (let line = from; left > 0; line++) {
    if (stateOf(line) == LineState.Read) continue;
    left--;
    if (!parseLine(line)) {
      clearLine(line);
      continue;
    }
    setState(line, LineState.Read);
    if (misses == MOST_MISSES || left == 0) continue;
    // If an outline misses, it may be for an inner object whose keys vary. So the next takes such an object whole.
    const followed = outline(line, misses == 0) ? follow(line, to) : 0;
    if (followed * WORTH_AN_OUTLINE < left) misses++;
    left -= followed;
    unfollowed -= followed;
  }
  if (restLeft > 0) restLeft--;
  else if (2 * unfollowed > to - from) restLeft = REST;
}

/** Outlines a line that has been parsed. Gives false if it cannot. */
function outline(line: i32, isDeep: bool): bool {
  stepsEnd = STEPS;
  textStart = startOf(line);
  return outlineObject(skipSpace(textStart), planWord(PlanWord.Names), planWord(PlanWord.MostDepth), isDeep) != FAILED;
}

function outlineObject(open: usize, names: i32, depth: i32, isDeep: bool): usize {
  let at = skipSpace(open + 1);
  while (byteAt(at) == QUOTE) {
    const keyEnd = stringEnd(at);
    const name = findKey(names, at + 1, keyEnd - 1);
    const end = outlineValue(skipColon(keyEnd), name, depth - 1, isDeep);
    if (end == FAILED) return FAILED;
    at = skipSpace(end);
    if (byteAt(at) == COMMA) at = skipSpace(at + 1);
  }
  return at + 1;
}

function outlineValue(start: usize, name: i32, depth: i32, isDeep: bool): usize {
  const column = name == 0 ? -1 : nameWord(name, NameWord.Column);
  const inner = name == 0 ? NO_NAMES : nameWord(name, NameWord.Inner);
  const isObject = byteAt(start) == OPEN_OBJECT;
  if (inner != NO_NAMES) {
    if (column >= 0) return FAILED;
    // Another line's value might hold wanted keys, so one that is no object stays part of the text.
    return isObject ? outlineObject(start, inner, depth, isDeep) : valueEnd(start, NO_NAMES, depth);
  }
  if (isObject && isDeep && column < 0) return outlineObject(start, NO_NAMES, depth, isDeep);
  if (stepsEnd == STEPS + MOST_STEPS * StepWord.Size) return FAILED;
  store<usize>(stepsEnd, textStart, StepWord.Text);
  store<usize>(stepsEnd, start - textStart, StepWord.Length);
  store<i32>(stepsEnd, column, StepWord.Column);
  store<i32>(stepsEnd, depth, StepWord.Depth);
  stepsEnd += StepWord.Size;
  return (textStart = valueEnd(start, NO_NAMES, depth));
}

/**
 * Reads the lines after `model` and before `to` that have its outline, and gives their count. One that drops out keeps
 * the spans of keys that it does have, which any later outline of it sets again.
 */
function follow(model: i32, to: i32): i32 {
  let end = FOLLOWERS;
  for (let line = model + 1; line < to; line++) {
    if (stateOf(line) == LineState.Read) continue;
    store<usize>(end, startOf(line), FollowerWord.At);
    store<i32>(end, line, FollowerWord.Line);
    end += FollowerWord.Size;
  }
  for (let step = STEPS; step < stepsEnd && end > FOLLOWERS; step += StepWord.Size) end = takeStep(step, end);

  const text = textStart;
  const length = <i32>(stopOf(model) - text);
  let count = 0;
  for (let follower = FOLLOWERS; follower < end; follower += FollowerWord.Size) {
    const at = load<usize>(follower, FollowerWord.At);
    if (!areEqual(at, text, length) || !isLineEnd(byteAt(at + length))) continue;
    setState(load<i32>(follower, FollowerWord.Line), LineState.Read);
    count++;
  }
  return count;
}

/** Moves each follower past the step's text and value, and drops those that cannot. Gives the new end of their list. */
function takeStep(step: usize, end: usize): usize {
  const text = load<usize>(step, StepWord.Text);
  const length = load<i32>(step, StepWord.Length);
  const first = byteAt(text + length);
  let follower = FOLLOWERS;
  while (true) {
    if (first == QUOTE) follower = passStrings(follower, end, text, length);
    else if (startsNumber(first)) follower = passNumbers(follower, end, text, length);
    if (follower == end) break;

    const at = load<usize>(follower, FollowerWord.At);
    const next = areEqual(at, text, length) ? valueEnd(at + length, NO_NAMES, load<i32>(step, StepWord.Depth)) : FAILED;
    if (next != FAILED) {
      pass(follower, at + length, next);
      follower += FollowerWord.Size;
    } else {
      end -= FollowerWord.Size;
      v128.store(follower, v128.load(end));
    }
  }
  if (load<i32>(step, StepWord.Column) >= 0) takeValues(load<i32>(step, StepWord.Column), end);
  return end;
}

// V8 keeps nothing in registers across a call. So the usual values have loops that make none, and that stop at the
// first follower with anything else.

function passStrings(follower: usize, end: usize, text: usize, length: i32): usize {
  const withQuote = length + 1;
  const opening = v128.load(text);
  const beyond = maskBeyond(withQuote);
  for (; follower < end; follower += FollowerWord.Size) {
    const at = load<usize>(follower, FollowerWord.At);
    if ((equalBytes(v128.load(at), opening) | beyond) != ALL_BYTES) break;
    if (withQuote > 16) if (!areEqual(at + 16, text + 16, withQuote - 16)) break;
    const stop = nextStop(at + withQuote);
    if (byteAt(stop) != QUOTE) break;
    pass(follower, at + length, stop + 1);
  }
  return follower;
}

function passNumbers(follower: usize, end: usize, text: usize, length: i32): usize {
  const opening = v128.load(text);
  const beyond = maskBeyond(length);
  for (; follower < end; follower += FollowerWord.Size) {
    const at = load<usize>(follower, FollowerWord.At);
    if ((equalBytes(v128.load(at), opening) | beyond) != ALL_BYTES) break;
    if (length > 16) if (!areEqual(at + 16, text + 16, length - 16)) break;
    const next = shortNumberEnd(at + length);
    if (next == FAILED) break;
    pass(follower, at + length, next);
  }
  return follower;
}

// @inline
function maskBeyond(length: i32): i32 {
  return (ALL_BYTES << min(length, 16)) & ALL_BYTES;
}

// @inline
function pass(follower: usize, start: usize, end: usize): void {
  store<usize>(follower, start, FollowerWord.Value);
  store<usize>(follower, end, FollowerWord.At);
}

/** Gives a column the values that the followers have just passed. */
function takeValues(column: i32, end: usize): void {
  const first = column * stride;
  for (let follower = FOLLOWERS; follower < end; follower += FollowerWord.Size) {
    const cell = first + load<i32>(follower, FollowerWord.Line);
    setSpan(cell, load<usize>(follower, FollowerWord.Value), load<usize>(follower, FollowerWord.At));
  }
}
