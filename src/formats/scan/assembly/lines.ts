import { INPUT, LineState } from '../layout';
import { wideMask } from './bytes';
import { STARTS, STATES } from './memory';

// Where each line of the input lies, and what has become of it.

const CR_LF = 0x0a0d;
/** By the value of a byte: the highest bit, for LF and CR. */
const LINE_ENDS = memory.data<u8>([0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 128, 0, 0, 128, 0, 0]);

/** Whether all bytes that `findLines` looked at are ASCII. */
export let isAscii = false;

/** Lists where the lines before `end` start, as those from `first` on. Gives their new count, at most `most`. */
export function findLines(end: usize, first: i32, most: i32): i32 {
  const lineEnds = v128.load(LINE_ENDS);
  let allBits = i8x16.splat(0);
  let count = first;
  store<usize>(4 * first, 0, STARTS);
  for (let at: usize = 0; at < end - INPUT && count < most; at += 64) {
    const a = v128.load(at, INPUT);
    const b = v128.load(at, INPUT + 16);
    const c = v128.load(at, INPUT + 32);
    const d = v128.load(at, INPUT + 48);
    allBits = v128.or(allBits, v128.or(v128.or(a, b), v128.or(c, d)));
    let ends = wideMask(
      v128.swizzle(lineEnds, a),
      v128.swizzle(lineEnds, b),
      v128.swizzle(lineEnds, c),
      v128.swizzle(lineEnds, d),
    );
    // A start is written even when there is none to count, which costs less than a branch that is hard to predict.
    do {
      const stop = at + <usize>ctz(ends);
      store<usize>(4 * count, stop + 1, STARTS + 4);
      count += (<i32>(ends != 0)) & (<i32>(load<u16>(stop, INPUT) != CR_LF));
      ends &= ends - 1;
    } while (ends != 0);
  }
  isAscii = i8x16.bitmask(allBits) == 0;
  return min(count, most);
}

/** Makes the starts of lines that are done with count from the start of the scan, and no longer of the input. */
export function moveStarts(from: i32, to: i32, distance: usize): void {
  for (let at = 4 * from; at < 4 * to; at += 4) store<usize>(at, load<usize>(at, STARTS) + distance, STARTS);
}

// @inline
export function startOf(line: i32): usize {
  return load<usize>(4 * line, STARTS) + INPUT;
}

/** The place of its line end. */
// @inline
export function stopOf(line: i32): usize {
  const next = startOf(line + 1);
  return next - 1 - <usize>(load<u16>(next - 2) == CR_LF);
}

// @inline
export function stateOf(line: i32): LineState {
  return load<u8>(line, STATES);
}

// @inline
export function setState(line: i32, state: LineState): void {
  store<u8>(line, state, STATES);
}
