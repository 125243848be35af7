import { PlanWord } from '../layout';
import { byteAt, QUOTE, wideMask } from './bytes';
import { SCRATCH } from './memory';
import { planWord } from './plan';

// A line's fences are the place before it, that of each delimiter outside quotes, and that of its end.

/** Cell `index` lies between this fence and the next, quotes and all. */
// @inline
export function fence(index: i32): usize {
  return load<usize>(4 * index, SCRATCH);
}

/** Finds the fences, 64 bytes a step. Gives the number of cells, or 0 if the quotes are not plainly well formed. */
export function cutLine(start: usize, stop: usize): i32 {
  const delimiter = i8x16.splat(<i8>planWord(PlanWord.Delimiter));
  const quote = i8x16.splat(<i8>QUOTE);
  const hasQuotes = planWord(PlanWord.HasQuotes) != 0;
  let count = 0;
  store<usize>(SCRATCH, start - 1);
  // What the last byte of the step before was: inside quotes (all bits), a closing quote, or a fence.
  let wasInside: u64 = 0;
  let wasClosing: u64 = 0;
  let wasFence: u64 = 1;

  for (let at = start; at <= stop; at += 64) {
    const a = v128.load(at);
    const b = v128.load(at, 16);
    const c = v128.load(at, 32);
    const d = v128.load(at, 48);
    const left = <u64>(stop - at);
    const isLast = left <= 63;
    const lineEnd = (<u64>isLast) << left;
    const inLine = lineEnd - 1;
    const quotes = hasQuotes && hasByte(a, b, c, d, quote) ? maskOfByte(a, b, c, d, quote) & inLine : 0;
    let fences = (maskOfByte(a, b, c, d, delimiter) & inLine) | lineEnd;

    if ((quotes | wasInside | wasClosing) != 0) {
      const inside = afterOddCount(quotes) ^ wasInside;
      const opening = quotes & inside;
      const closing = quotes & ~inside;
      const afterClosing = (closing << 1) | wasClosing;
      fences &= ~inside;
      const openingInCell = opening & ~((fences << 1) | wasFence | afterClosing);
      const textAfterClosing = afterClosing & ~(fences | opening);
      if (((lineEnd & inside) | openingInCell | textAfterClosing) != 0) return 0;
      wasInside = <u64>((<i64>inside) >> 63);
      wasClosing = closing >> 63;
    }
    wasFence = fences >> 63;
    listPlaces(SCRATCH + 4 * (count + 1), at, fences);
    count += <i32>popcnt(fences);
  }
  return count;
}

// @inline
function hasByte(a: v128, b: v128, c: v128, d: v128, byte: v128): bool {
  const low = v128.or(i8x16.eq(a, byte), i8x16.eq(b, byte));
  const high = v128.or(i8x16.eq(c, byte), i8x16.eq(d, byte));
  return v128.any_true(v128.or(low, high));
}

// @inline
function maskOfByte(a: v128, b: v128, c: v128, d: v128, byte: v128): u64 {
  return wideMask(i8x16.eq(a, byte), i8x16.eq(b, byte), i8x16.eq(c, byte), i8x16.eq(d, byte));
}

/** Writes the place of each bit, four at a time, since a few too many cost less than a test after each. */
// @inline
function listPlaces(out: usize, at: usize, bits: u64): void {
  do {
    store<usize>(out, at + <usize>ctz(bits));
    bits &= bits - 1;
    store<usize>(out, at + <usize>ctz(bits), 4);
    bits &= bits - 1;
    store<usize>(out, at + <usize>ctz(bits), 8);
    bits &= bits - 1;
    store<usize>(out, at + <usize>ctz(bits), 12);
    bits &= bits - 1;
    out += 16;
  } while (bits != 0);
}

/** Sets each bit up to which, itself included, an odd number of bits are set. */
// @inline
function afterOddCount(bits: u64): u64 {
  bits ^= bits << 1;
  bits ^= bits << 2;
  bits ^= bits << 4;
  bits ^= bits << 8;
  bits ^= bits << 16;
  return bits ^ (bits << 32);
}

/** 1 for a cell that starts with a quote, else 0. */
// @inline
export function quoteWidth(start: usize): usize {
  return (<usize>(byteAt(start) == QUOTE)) & planWord(PlanWord.HasQuotes);
}

// @inline
export function textStart(index: i32): usize {
  return fence(index) + 1 + quoteWidth(fence(index) + 1);
}

// @inline
export function textEnd(index: i32): usize {
  return fence(index + 1) - quoteWidth(fence(index) + 1);
}
