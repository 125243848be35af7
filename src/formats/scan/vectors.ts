import {
  ABSENT,
  booleanVector,
  dateVector,
  NULL,
  numberVector,
  plainVector,
  PRESENT,
  textVector,
  type Dictionary,
  type Vector,
} from '../../core/columns/vector.js';
import type { Cells } from './cells.js';
import { Id } from './layout.js';

const { Absent, Null, True, FirstText } = Id;

// Sets of the kinds of value, with a bit for each id.
const GAPS = (1 << Id.Absent) | (1 << Id.Null);
const BOOLEANS = (1 << Id.False) | (1 << Id.True);
const NUMBERS = 1 << Id.Number;
const TIMES = 1 << Id.Time;
const TEXTS = 1 << Id.FirstText;

/**
 * The narrowest vector that holds so many cells from `from` on. It shares their arrays where it can. `soleKind` is what
 * the scanner says of their column.
 */
export function vectorOf(cells: Cells, from: number, length: number, soleKind: Id = Absent): Vector {
  const ids = cells.ids.subarray(from, from + length);
  const numbers = cells.numbers.subarray(from, from + length);
  const kinds = soleKind === Absent ? kindsIn(ids) : 1 << soleKind;
  const holdsOnly = (kind: number): boolean => (kinds & ~GAPS & ~kind) === 0;
  const gaps = (kinds & GAPS) === 0 ? undefined : gapsIn(ids);

  if (holdsOnly(NUMBERS)) return numberVector(numbers, gaps);
  if (holdsOnly(TIMES)) return dateVector(numbers, gaps);
  if (holdsOnly(TEXTS)) return textVector(ids, cells.dictionary as Dictionary, gaps);
  if (holdsOnly(BOOLEANS)) return booleanVector(truthsIn(ids), gaps);
  const values = new Array<unknown>(length);
  for (let i = 0; i < length; i++) values[i] = cells.get(from + i);
  return plainVector(values);
}

function kindsIn(ids: Int32Array): number {
  let kinds = 0;
  for (let i = 0; i < ids.length; i++) kinds |= 1 << Math.min(ids[i]!, FirstText);
  return kinds;
}

function gapsIn(ids: Int32Array): Uint8Array {
  const gaps = new Uint8Array(ids.length);
  for (let i = 0; i < ids.length; i++) gaps[i] = ids[i] === Absent ? ABSENT : ids[i] === Null ? NULL : PRESENT;
  return gaps;
}

function truthsIn(ids: Int32Array): Uint8Array {
  const truths = new Uint8Array(ids.length);
  for (let i = 0; i < ids.length; i++) truths[i] = ids[i] === True ? 1 : 0;
  return truths;
}
