import { ColumnWord, NAME_CHAINS, NameWord, PLAN, PlanWord } from '../layout';
import { areEqual } from './bytes';

/** No name table has this offset. */
export const NO_NAMES = 0;

// @inline
export function planWord(word: PlanWord): i32 {
  return load<i32>(PLAN + word);
}

/** The address of a column's words. */
// @inline
export function columnAt(index: i32): usize {
  return PLAN + PlanWord.Size + index * ColumnWord.Size;
}

// @inline
export function columnWord(column: usize, word: ColumnWord): i32 {
  return load<i32>(column + word);
}

// @inline
export function nameWord(name: i32, word: NameWord): i32 {
  return load<i32>(name + word, PLAN);
}

/** The name in a table that has these bytes, or 0. */
// @inline
export function findName(table: i32, start: usize, length: i32): i32 {
  const first = select<i32>(load<u8>(start), 0, length != 0);
  let name = load<i32>(table + 4 * ((length + 5 * first) & (NAME_CHAINS - 1)), PLAN);
  while (name != 0) {
    if (nameWord(name, NameWord.Length) == length && areEqual(start, PLAN + name + NameWord.Size, length)) break;
    name = nameWord(name, NameWord.Next);
  }
  return name;
}
