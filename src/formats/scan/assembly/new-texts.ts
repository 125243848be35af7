import { BACKSLASH, byteAt, CLOSE_ARRAY, COMMA, copyBytes, OPEN_ARRAY, QUOTE, SPACE, ZERO } from './bytes';
import { ENOUGH_NEW_TEXT, OWN_TEXTS, SHARED_TEXTS } from './memory';

// Lists the texts of which the caller is to make strings. They are listed as JSON, so that one call of JSON.parse makes
// them all, and undoes their escapes as well.

/** How the bytes of a text are to be read. */
export enum Form {
  /** What stands between the quotes of a JSON string. */
  Escaped,
  Verbatim,
  /** What stands between the quotes of a CSV cell, with each quote doubled. */
  Doubled,
  /** A whole JSON value. */
  Json,
}

let sharedEnd: usize = 0;
let ownEnd: usize = 0;
let ownCount = 0;

export function clearNewTexts(): void {
  sharedEnd = SHARED_TEXTS;
  ownEnd = OWN_TEXTS;
  ownCount = 0;
}

/** Whether those of another input might not fit. */
export function areNewTextsFull(): bool {
  return max(sharedEnd - SHARED_TEXTS, ownEnd - OWN_TEXTS) > <usize>ENOUGH_NEW_TEXT;
}

/** Lists the next entry of the dictionary. */
export function addSharedText(start: usize, end: usize, form: Form): void {
  sharedEnd = writeText(sharedEnd, start, end, form);
}

/** Lists a text for one cell, and gives its place in that list. */
// @inline
export function addOwnText(start: usize, end: usize, form: Form): i32 {
  ownEnd = writeText(ownEnd, start, end, form);
  return ownCount++;
}

/** Writes both lists, and gives the end of what it wrote. */
export function writeNewTexts(out: usize): usize {
  store<u8>(out++, OPEN_ARRAY);
  out = writeList(out, SHARED_TEXTS, sharedEnd);
  store<u8>(out++, COMMA);
  out = writeList(out, OWN_TEXTS, ownEnd);
  store<u8>(out++, CLOSE_ARRAY);
  return out;
}

function writeList(out: usize, start: usize, end: usize): usize {
  const withoutLastComma = end == start ? 0 : end - start - 1;
  store<u8>(out++, OPEN_ARRAY);
  memory.copy(out, start, withoutLastComma);
  out += withoutLastComma;
  store<u8>(out++, CLOSE_ARRAY);
  return out;
}

// @inline
function writeText(out: usize, start: usize, end: usize, form: Form): usize {
  if (form != Form.Json) store<u8>(out++, QUOTE);
  out = form == Form.Json || form == Form.Escaped ? copyBytes(out, start, end - start) : escape(out, start, end, form);
  if (form != Form.Json) store<u8>(out++, QUOTE);
  store<u8>(out++, COMMA);
  return out;
}

function escape(out: usize, start: usize, end: usize, form: Form): usize {
  for (let at = start; at < end; at++) {
    const byte = byteAt(at);
    if (byte < SPACE) {
      const low = byte & 15;
      store<u32>(out, 0x3030755c); // \u00
      store<u8>(out, ZERO + (byte >> 4), 4);
      store<u8>(out, low < 10 ? ZERO + low : 87 + low, 5);
      out += 6;
      continue;
    }
    if (byte == QUOTE || byte == BACKSLASH) store<u8>(out++, BACKSLASH);
    store<u8>(out++, byte);
    if (byte == QUOTE && form == Form.Doubled) at++;
  }
  return out;
}
