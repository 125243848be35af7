import { byteAt, digitsAt, digitsEnd, LOWER_CASE, MINUS, nonDigits, PLUS, ZERO } from './bytes';

// Each function gives the very double that `Number` gives, or NaN where it cannot be sure of that.

/** So many digits always fit in 64 bits. */
export const MOST_DIGITS: usize = 19;
/** Up to this one, the powers of ten are exact doubles. */
const MOST_POWER = 22;
const EXACT_INTEGERS: u64 = 1 << 53;
const LOWER_E = 101;

// prettier-ignore
const POWERS = memory.data<f64>([
  1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
  1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
]);
const WHOLE_POWERS = memory.data<u64>([1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000]);

const PAIR_WEIGHTS = memory.data<u16>([0x0a01, 0x0a01, 0x0a01, 0x0a01, 0x0a01, 0x0a01, 0x0a01, 0x0a01]);
const FOUR_WEIGHTS = memory.data<u16>([100, 1, 100, 1, 100, 1, 100, 1]);
const EIGHT_WEIGHTS = memory.data<u16>([10_000, 1, 10_000, 1, 10_000, 1, 10_000, 1]);
/** The 16 bytes from the nth on are the lanes that move n digits to the end of a vector, and put zeros before them. */
// prettier-ignore
const RIGHT_ALIGNED = memory.data<i8>([
  -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1,
  0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15,
]);
/** The 16 bytes from the nth on are -1, but for the last n. */
// prettier-ignore
const BEFORE_DECIMALS = memory.data<i8>([
  -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1,
  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
]);

/** Reads `-12.5e3`, where the sign, the fraction and the exponent may be left out. */
// @inline
export function readNumber(start: usize, end: usize, mark: i32): f64 {
  const isNegative = byteAt(start) == MINUS;
  const size = readShortNumber(start + <usize>isNegative, end, mark);
  if (size < 0) return readAnyNumber(start, end, mark);
  return isNegative ? -size : size;
}

/** The quick way for up to 15 bytes that are all digits, but for one mark between two of them. Else it gives -1. */
// @inline
export function readShortNumber(start: usize, end: usize, mark: i32): f64 {
  const length = <i32>(end - start);
  if (<u32>(length - 1) >= 15) return -1;
  const values = digitsAt(start);
  const others = nonDigits(values) & ((1 << length) - 1);
  if (others == 0) return valueOfLanes(v128.swizzle(values, v128.load(length, RIGHT_ALIGNED)));

  const place = ctz(others);
  const decimals = length - place - 1;
  if (others != 1 << place || byteAt(start + place) != mark) return -1;
  if (place * decimals * mark == 0) return -1;
  // The digits before the mark move up by one more, into its place.
  const lanes = i8x16.add(v128.load(length, RIGHT_ALIGNED), v128.load(decimals, BEFORE_DECIMALS));
  return valueOfLanes(v128.swizzle(values, lanes)) / load<f64>(8 * decimals, POWERS);
}

/** Joins 16 digits into pairs, the pairs into fours, those into eights, and those into one. */
// @inline
function valueOfLanes(digits: v128): f64 {
  const pairs = i16x8.shr_u(i16x8.mul(digits, v128.load(PAIR_WEIGHTS)), 8);
  const fours = i32x4.dot_i16x8_s(pairs, v128.load(FOUR_WEIGHTS));
  const eights = i32x4.dot_i16x8_s(i16x8.narrow_i32x4_s(fours, fours), v128.load(EIGHT_WEIGHTS));
  const both = i64x2.extract_lane(eights, 0);
  return <f64>((both & 0xffffffff) * 100_000_000 + (both >> 32));
}

function readAnyNumber(start: usize, end: usize, mark: i32): f64 {
  const isNegative = byteAt(start) == MINUS;
  const first = start + <usize>isNegative;
  let at = digitsEnd(first);
  if (at == first) return NaN;
  let digits = appendDigits(0, first, at);
  let count = at - first;
  let power = 0;

  if (at < end && byteAt(at) == mark && mark != 0) {
    const fraction = at + 1;
    at = digitsEnd(fraction);
    if (at == fraction) return NaN;
    digits = appendDigits(digits, fraction, at);
    count += at - fraction;
    power = -(<i32>(at - fraction));
  }
  if (at < end && (byteAt(at) | LOWER_CASE) == LOWER_E) {
    const sign = byteAt(at + 1);
    const exponent = at + (sign == MINUS || sign == PLUS ? 2 : 1);
    at = digitsEnd(exponent);
    if (at == exponent || at - exponent > 3) return NaN;
    power += <i32>appendDigits(0, exponent, at) * (sign == MINUS ? -1 : 1);
  }
  if (at != end || (count > MOST_DIGITS && count - leadingZeros(first, end, mark) > MOST_DIGITS)) return NaN;
  const value = scale(digits, power);
  return isNegative ? -value : value;
}

function leadingZeros(at: usize, end: usize, mark: i32): usize {
  let count: usize = 0;
  for (; at < end && (byteAt(at) == ZERO || byteAt(at) == mark); at++) count += <usize>(byteAt(at) == ZERO);
  return count;
}

/** The number whose digits are those of `value` and then these. */
// @inline
export function appendDigits(value: u64, start: usize, end: usize): u64 {
  do {
    const count = min<usize>(end - start, 8);
    value = value * load<u64>(WHOLE_POWERS + 8 * count) + valueOfDigits(start, count);
    start += count;
  } while (start < end);
  return value;
}

/** Reads one to eight digits at once, by joining neighbours into pairs, the pairs into fours, and those into one. */
// @inline
function valueOfDigits(start: usize, count: usize): u64 {
  const ones = (load<u64>(start) << (64 - 8 * <u64>count)) & 0x0f0f0f0f0f0f0f0f;
  const pairs = (ones * 10 + (ones >> 8)) & 0x00ff00ff00ff00ff;
  const fours = (pairs * 100 + (pairs >> 16)) & 0x0000ffff0000ffff;
  return (fours * 10_000 + (fours >> 32)) & 0xffffffff;
}

/** One operation on two exact doubles is rounded once, and so gives the nearest double. */
// @inline
function scale(digits: u64, power: i32): f64 {
  if (abs(power) > MOST_POWER) return NaN;
  const factor = load<f64>(POWERS + 8 * abs(power));
  if (digits <= EXACT_INTEGERS) return power < 0 ? <f64>(<i64>digits) / factor : <f64>(<i64>digits) * factor;
  return power > 0 ? NaN : power == 0 ? <f64>digits : divideLong(digits, factor);
}

/**
 * Divides an integer that a double cannot hold, as the 17 digits of a printed double often are. The first quotient is
 * corrected by its remainder. The correction is good to 50 bits, so if a far larger error in it would not change the
 * result, that is the nearest double.
 */
function divideLong(digits: u64, divisor: f64): f64 {
  const low = digits & 0x7ff;
  const high = <f64>(digits - low);
  const quotient = high / divisor;
  const product = quotient * divisor;
  const remainder = high - product - errorOfProduct(quotient, divisor, product);
  const correction = (remainder + <f64>low) / divisor;
  const result = quotient + correction * (1 + 1e-12);
  return result == quotient + correction * (1 - 1e-12) ? result : NaN;
}

/** Dekker's method: exactly what rounding took from `a * b`. */
function errorOfProduct(a: f64, b: f64, product: f64): f64 {
  const aHigh = highHalf(a);
  const bHigh = highHalf(b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

function highHalf(value: f64): f64 {
  const spread = value * 134_217_729;
  return spread - (spread - value);
}
