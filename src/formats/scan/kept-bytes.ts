import type { Arena } from '../../core/columns/arena.js';
import { latin1Bytes, latin1Text } from '../text/bytes.js';

/** Bytes that last as long as the rows that were read from them. */
export interface KeptBytes {
  subarray(start: number, end: number): Uint8Array;
}

/** A copy of the bytes, which lies in the arena if there is one. */
export function keepBytes(bytes: Uint8Array, arena: Arena | undefined): KeptBytes {
  return arena ? arena.copyOf(bytes) : new BytesInStrings(bytes);
}

/** V8 gives a much longer string pages of its own, which it must get from the system each time. */
const PAGE = 64 * 1024;

/** One byte to a character. Most such copies are never read, and strings die young at less cost than buffers. */
class BytesInStrings implements KeptBytes {
  private readonly pages: string[] = [];

  constructor(bytes: Uint8Array) {
    for (let at = 0; at < bytes.length; at += PAGE)
      this.pages.push(latin1Text(bytes, at, Math.min(at + PAGE, bytes.length)));
  }

  subarray(start: number, end: number): Uint8Array {
    let text = '';
    for (let page = Math.floor(start / PAGE); page * PAGE < end; page++)
      text += this.pages[page]!.slice(Math.max(0, start - page * PAGE), end - page * PAGE);
    return latin1Bytes(text);
  }
}
