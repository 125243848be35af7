import { BARE, ColumnType, Id, PlanWord, UNCONVERTED } from '../layout';
import { idOfText, nextId } from './dictionary';
import { IDS, NUMBERS } from './memory';
import { addOwnText, Form } from './new-texts';
import { readNumber } from './numbers';
import { planWord } from './plan';
import { hadOffset, readIsoTime } from './times';

// Fills cells. Each function that gives a bool leaves the cell alone, and gives false, if the bytes do not suit it.

/** For each of 256 fields, by how many its texts that were new outnumber those that the dictionary had. */
const MISSES = memory.data(4 * 256);
const TOO_MANY_MISSES = 2048;
/** A field that misses too often is left alone for so many texts, before it gets another try. */
const REST = 32;

// @inline
export function idAt(cell: i32): i32 {
  return load<i32>(4 * cell, IDS);
}

/** Whether it is a place in the dictionary, and needs no converting. */
// @inline
export function isText(id: i32): bool {
  return <u32>(id - Id.FirstText) < <u32>(BARE - Id.FirstText);
}

// @inline
export function setId(cell: i32, id: i32): void {
  store<i32>(4 * cell, id, IDS);
}

// @inline
export function setNumber(cell: i32, id: i32, value: f64): bool {
  if (isNaN(value)) return false;
  setId(cell, id);
  store<f64>(8 * cell, value, NUMBERS);
  return true;
}

/** `field` is any number that is the same for all values of one field. */
// @inline
export function setText(cell: i32, field: i32, start: usize, end: usize, form: Form): void {
  if (planWord(PlanWord.HasOwnTexts) == 0) setId(cell, idOfText(start, end, form));
  else setSharedOrOwnText(cell, field, start, end, form);
}

function setSharedOrOwnText(cell: i32, field: i32, start: usize, end: usize, form: Form): void {
  const counter = MISSES + 4 * (field & 255);
  const misses = load<i32>(counter);
  if (misses > TOO_MANY_MISSES) {
    store<i32>(counter, misses - 1);
    setNumber(cell, Id.OwnText, addOwnText(start, end, form));
    return;
  }
  const firstNewId = nextId;
  const id = idOfText(start, end, form);
  setId(cell, id);
  if (id < firstNewId) store<i32>(counter, max(misses - 1, 0));
  else store<i32>(counter, misses < TOO_MANY_MISSES ? misses + 1 : TOO_MANY_MISSES + REST);
}

/** Leaves a text for the caller to convert. */
export function setUnconverted(cell: i32, start: usize, end: usize, form: Form): void {
  setId(cell, idOfText(start, end, form) + UNCONVERTED);
}

/** For a column of numbers or of integers. */
// @inline
export function setTypedNumber(cell: i32, type: ColumnType, start: usize, end: usize, mark: i32): bool {
  const value = readNumber(start, end, mark);
  if (type == ColumnType.Number) return setNumber(cell, Id.Number, value);
  // Adding zero turns -0 into 0.
  return value == trunc(value) && abs(value) <= f64.MAX_SAFE_INTEGER && setNumber(cell, Id.Number, value + 0);
}

// @inline
export function setIsoTime(cell: i32, start: usize, end: usize): bool {
  const time = readIsoTime(start, end);
  return setNumber(cell, hadOffset || planWord(PlanWord.IsUtc) != 0 ? Id.Time : Id.WallTime + UNCONVERTED, time);
}
