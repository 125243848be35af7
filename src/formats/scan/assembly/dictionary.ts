import { Id, MOST_COLUMNS, PlanWord } from '../layout';
import { areEqual, copyBytes } from './bytes';
import { BYTES_PER_TEXT, ENTRIES, SLOTS } from './memory';
import { addSharedText, Form } from './new-texts';
import { planWord } from './plan';

// Gives texts their ids, while the caller keeps the strings. A slot holds a hash and the address of an entry. An entry
// holds an id, a length with a form, and the bytes.

const FIRST_CAPACITY = 4096;
/** After so many slots a text takes the last one over. It then has two ids at worst, and no input can be slow. */
const MOST_PROBES = 8;

let capacity = 0;
export let nextId = 0;
let entriesEnd: usize = ENTRIES;

/** How many more texts it takes. Beyond those there is room for one line's. */
// @inline
export function dictionaryRoom(): i32 {
  return entriesEnd < ENTRIES + <usize>(capacity * BYTES_PER_TEXT) ? capacity - MOST_COLUMNS - nextId : 0;
}

/** Gives whether it has begun a new dictionary. Each is larger than the last, up to the plan's limit. */
export function renewIfFull(): bool {
  if (dictionaryRoom() > 0) return false;
  capacity = min(max(4 * capacity, FIRST_CAPACITY), planWord(PlanWord.MostTexts));
  nextId = Id.FirstText;
  entriesEnd = ENTRIES;
  memory.fill(SLOTS, 0, 16 * capacity);
  return true;
}

export function idOfText(start: usize, end: usize, form: Form): i32 {
  const length = <i32>(end - start);
  const hash = hashOf(start, length);
  const id = findText(hash, start, length, form);
  if (id != Id.Absent) return id;

  let probe = 0;
  while (probe < MOST_PROBES - 1 && load<usize>(slotAt(hash + probe), 4) != 0) probe++;
  store<i32>(slotAt(hash + probe), hash);
  store<usize>(slotAt(hash + probe), entriesEnd, 4);
  store<i32>(entriesEnd, nextId);
  store<i32>(entriesEnd, (length << 2) | form, 4);
  entriesEnd = copyBytes(entriesEnd + 8, start, length);
  addSharedText(start, end, form);
  return nextId++;
}

/** `Id.Absent` for a text that is new. */
// @inline
export function knownIdOf(start: usize, length: i32, form: Form): i32 {
  return findText(hashOf(start, length), start, length, form);
}

// @inline
function findText(hash: i32, start: usize, length: i32, form: Form): i32 {
  let probe = 0;
  do {
    const slot = slotAt(hash + probe);
    const entry = load<usize>(slot, 4);
    if (entry == 0) break;
    if (load<i32>(slot) != hash) continue;
    if (load<i32>(entry, 4) != ((length << 2) | form)) continue;
    if (areEqual(start, entry + 8, length)) return load<i32>(entry);
  } while (++probe < MOST_PROBES);
  return Id.Absent;
}

// @inline
function slotAt(place: i32): usize {
  return SLOTS + 8 * (place & (2 * capacity - 1));
}

// @inline
function hashOf(start: usize, length: i32): i32 {
  const ODD: u64 = 0x9e3779b97f4a7c15;
  let hash = <u64>length;
  for (; length > 8; length -= 8, start += 8) hash = rotl((hash ^ load<u64>(start)) * ODD, 29);
  const last = length == 0 ? 0 : load<u64>(start) << (64 - 8 * length);
  hash = (hash ^ last ^ (last >> 32)) * ODD;
  return <i32>(((hash ^ (hash >> 32)) * ODD) >> 32);
}
