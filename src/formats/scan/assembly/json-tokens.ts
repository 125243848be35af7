import { Id, INPUT } from '../layout';
import {
  BACKSLASH,
  byteAt,
  COLON,
  digitsAt,
  digitsEnd,
  FAILED,
  isLineEnd,
  isDigit,
  LOWER_CASE,
  MINUS,
  nonDigits,
  PLUS,
  POINT,
  QUOTE,
  SPACE,
  TAB,
  ZERO,
} from './bytes';
import { STOPS } from './memory';

// Each function takes the place where a token starts, checks it as JSON.parse would, and gives the place after it.
// None can pass the end of a line, as a line end is part of no token.

const LOWER_A = 97;
const LOWER_E = 101;
const LOWER_U = 117;
/** The characters that may follow a backslash, and those that they stand for: `"\/bfnrt`. */
const ESCAPES = memory.data<u8>([34, 92, 47, 98, 102, 110, 114, 116]);
const ESCAPED = memory.data<u8>([34, 92, 47, 8, 12, 10, 13, 9]);

/** The place of the last backslash that `stringEnd` has met. */
export let lastEscape: usize = 0;

// @inline
export function skipSpace(at: usize): usize {
  if (byteAt(at) > SPACE) return at;
  return byteAt(at) == SPACE && byteAt(at + 1) > SPACE ? at + 1 : spaceEnd(at);
}

function spaceEnd(at: usize): usize {
  while (byteAt(at) == SPACE || byteAt(at) == TAB) at++;
  return at;
}

/** Whether only spaces lie between here and the line end. */
// @inline
export function endsLine(at: usize): bool {
  return isLineEnd(byteAt(at)) || isLineEnd(byteAt(spaceEnd(at)));
}

/** From the end of a key to the start of its value. */
// @inline
export function skipColon(at: usize): usize {
  if (byteAt(at) != COLON) {
    at = skipSpace(at);
    if (byteAt(at) != COLON) return FAILED;
  }
  return skipSpace(at + 1);
}

/**
 * Notes which bytes of the input can stop a string: quotes, backslashes and control characters. One pass with a bit for
 * each byte is quicker than a search from the start of each string, since every such search waits for the one before.
 */
export function markStops(length: usize): void {
  for (let at: usize = 0; at < length; at += 64) {
    store<u16>(at / 8, stopsIn(v128.load(at, INPUT)), STOPS + INPUT / 8);
    store<u16>(at / 8, stopsIn(v128.load(at, INPUT + 16)), STOPS + INPUT / 8 + 2);
    store<u16>(at / 8, stopsIn(v128.load(at, INPUT + 32)), STOPS + INPUT / 8 + 4);
    store<u16>(at / 8, stopsIn(v128.load(at, INPUT + 48)), STOPS + INPUT / 8 + 6);
  }
}

// @inline
function stopsIn(bytes: v128): i32 {
  // Flipping this bit brings the quote next to the control characters, and the subtraction leaves only those 128 or more.
  const quotesAndControls = i8x16.sub_sat_u(i8x16.splat(<i8>(128 + SPACE)), v128.xor(bytes, i8x16.splat(2)));
  return i8x16.bitmask(v128.or(quotesAndControls, i8x16.eq(bytes, i8x16.splat(<i8>BACKSLASH))));
}

/** The first stop from `at` on, or a place at least 57 bytes on with none before it. */
// @inline
export function nextStop(at: usize): usize {
  return at + <usize>ctz((load<u64>(at / 8, STOPS) >> (at % 8)) | ((<u64>1) << 57));
}

// @inline
export function stringEnd(quote: usize): usize {
  const stop = nextStop(quote + 1);
  return byteAt(stop) == QUOTE ? stop + 1 : restOfString(stop);
}

function restOfString(at: usize): usize {
  while (true) {
    const byte = byteAt(at);
    if (byte == QUOTE) return at + 1;
    if (byte < SPACE) return FAILED;
    if (byte == BACKSLASH) at = escapeEnd(at);
    if (at == FAILED) return FAILED;
    at = nextStop(at);
  }
}

// @inline
function escapeEnd(at: usize): usize {
  lastEscape = at;
  if (byteAt(at + 1) == LOWER_U) return codeUnitAt(at + 2) < 0 ? FAILED : at + 6;
  return placeOfEscape(byteAt(at + 1)) < 8 ? at + 2 : FAILED;
}

// @inline
function placeOfEscape(letter: i32): i32 {
  return ctz(i8x16.bitmask(i8x16.eq(v128.load64_zero(ESCAPES), i8x16.splat(<i8>letter))));
}

/** The value of four hexadecimal digits, or -1. */
// @inline
function codeUnitAt(start: usize): i32 {
  let unit = 0;
  for (let at = start; at < start + 4; at++) {
    const byte = byteAt(at);
    const letter = (byte | LOWER_CASE) - LOWER_A;
    if (!isDigit(byte) && <u32>letter > 5) return -1;
    unit = 16 * unit + (isDigit(byte) ? byte - ZERO : letter + 10);
  }
  return unit;
}

/**
 * Writes the inside of a valid string as UTF-8, and gives the end of what it wrote. A surrogate becomes three bytes
 * that are in no valid UTF-8.
 */
export function unescape(out: usize, at: usize, end: usize): usize {
  while (at < end) {
    if (byteAt(at) != BACKSLASH) {
      store<u8>(out++, byteAt(at++));
    } else if (byteAt(at + 1) != LOWER_U) {
      store<u8>(out++, byteAt(ESCAPED + placeOfEscape(byteAt(at + 1))));
      at += 2;
    } else {
      const unit = codeUnitAt(at + 2);
      if (unit >= 0x800) store<u8>(out++, 0xe0 | (unit >> 12));
      if (unit >= 0x80) store<u8>(out++, unit >= 0x800 ? 0x80 | ((unit >> 6) & 63) : 0xc0 | (unit >> 6));
      store<u8>(out++, unit >= 0x80 ? 0x80 | (unit & 63) : unit);
      at += 6;
    }
  }
  return out;
}

// @inline
export function numberEnd(start: usize): usize {
  const end = shortNumberEnd(start);
  return end != FAILED ? end : anyNumberEnd(start);
}

/** It fails on a number that has an exponent, or more than 15 bytes after its sign. */
// @inline
export function shortNumberEnd(start: usize): usize {
  const first = start + <usize>(byteAt(start) == MINUS);
  const others = nonDigits(digitsAt(first));
  let length = ctz(others);
  if (<u32>(length - 1) >= 15) return FAILED;
  // The first digit is a zero, and the second byte a digit.
  if ((byteAt(first) | ((others & 2) << 7)) == ZERO) return FAILED;
  if (byteAt(first + length) == POINT) {
    const decimals = ctz(others >> (length + 1));
    if (<u32>(decimals - 1) >= 15) return FAILED;
    length += 1 + decimals;
  }
  if ((byteAt(first + length) | LOWER_CASE) == LOWER_E) return FAILED;
  return first + length;
}

function anyNumberEnd(start: usize): usize {
  const first = start + <usize>(byteAt(start) == MINUS);
  let at = digitsEnd(first);
  if (at == first || (byteAt(first) == ZERO && at > first + 1)) return FAILED;
  if (byteAt(at) == POINT) {
    if (!isDigit(byteAt(at + 1))) return FAILED;
    at = digitsEnd(at + 1);
  }
  if ((byteAt(at) | LOWER_CASE) != LOWER_E) return at;
  at += byteAt(at + 1) == PLUS || byteAt(at + 1) == MINUS ? 2 : 1;
  return isDigit(byteAt(at)) ? digitsEnd(at) : FAILED;
}

/** Which of `null`, `false` and `true` starts here, or else `Absent`. */
// @inline
export function literalAt(at: usize): Id {
  const letters = load<u32>(at);
  if (letters == 0x6c6c756e) return Id.Null;
  if (letters == 0x65757274) return Id.True;
  return letters == 0x736c6166 && byteAt(at + 4) == LOWER_E ? Id.False : Id.Absent;
}

// @inline
export function literalEnd(at: usize): usize {
  const id = literalAt(at);
  return id == Id.Absent ? FAILED : at + (id == Id.False ? 5 : 4);
}

// @inline
export function startsNumber(byte: i32): bool {
  return isDigit(byte) || byte == MINUS;
}
