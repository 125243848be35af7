import { CR, LF } from '../text/block.js';
import type { Cells } from './cells.js';
import type { Quoting } from './quoting.js';
import { stringAt } from './strings.js';

const QUOTE = 34;
const EACH_BYTE = 0x01010101;
const TOP_BITS = 0x80808080 | 0;

/** The fast path's view of a row: where its cells lie in the bytes. Nothing is made of a cell until it is asked for. */
export class ByteCells implements Cells {
  count = 0;
  bytes: Buffer = Buffer.alloc(0);
  view: DataView = new DataView(new ArrayBuffer(0));
  /** The start and the end of each cell, inside any quotes. */
  bounds: Int32Array = new Int32Array(64);
  private readonly delimiter: number;
  private escapes = false;

  /** The delimiter must be one byte. */
  constructor(readonly quoting: Quoting, private readonly maxColumns: number) {
    this.delimiter = quoting.delimiter.charCodeAt(0);
  }

  use(bytes: Buffer): void {
    if (bytes === this.bytes) return;
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /**
   * Cuts the line at `start` and gives the place of its line end, or -1 for a line that is left to the plain path.
   *
   * It tests four bytes at a time. `(x - 0x01010101) & ~x` sets the top bit of the first zero byte of `x`, and of none
   * before it; with `0x0e0e0e0e` it finds the first byte below 14, which covers CR and LF.
   */
  split(start: number): number {
    const { bytes, view, delimiter, bounds } = this;
    const delimiters = Math.imul(delimiter, EACH_BYTE);
    const room = Math.min(bounds.length, 2 * this.maxColumns);
    this.escapes = false;
    for (let at = start, filled = 0; filled < room; at++) {
      let byte = bytes[at]!;
      if (byte === QUOTE) {
        bounds[filled++] = at + 1;
        at = this.closingQuote(at + 1);
        if (at < 0) return -1;
        bounds[filled++] = at;
        byte = bytes[++at]!;
        if (byte !== delimiter && byte !== LF && byte !== CR) return -1;
      } else {
        bounds[filled++] = at;
        for (;;) {
          const word = view.getInt32(at, true);
          const other = word ^ delimiters;
          const found = (((other - EACH_BYTE) & ~other) | ((word - 0x0e0e0e0e) & ~word)) & TOP_BITS;
          if (found === 0) {
            at += 4;
            continue;
          }
          at += (31 - Math.clz32(found & -found)) >> 3;
          byte = bytes[at]!;
          if (byte === delimiter || byte === LF || byte === CR) break;
          at++;
        }
        bounds[filled++] = at;
      }
      if (byte !== delimiter) {
        this.count = filled >> 1;
        return at;
      }
    }
    if (room === 2 * this.maxColumns) return -1;
    this.bounds = new Int32Array(4 * bounds.length);
    return this.split(start);
  }

  text(index: number): string {
    const text = stringAt(this.bytes, this.view, this.bounds[2 * index]!, this.bounds[2 * index + 1]!);
    return this.escapes && this.isQuoted(index) ? text.replaceAll('""', '"') : text;
  }

  isQuoted(index: number): boolean {
    return this.bytes[this.bounds[2 * index + 1]!] === QUOTE;
  }

  /** False for nearly every row that is not blank, at the cost of one byte. */
  mayBeBlank(): boolean {
    const { bytes, bounds } = this;
    for (let i = 0; i < 2 * this.count; i += 2) if (bounds[i]! < bounds[i + 1]! && bytes[bounds[i]!]! > 32) return false;
    return true;
  }

  /** Gives -1 if the line ends first. */
  private closingQuote(from: number): number {
    const { bytes, view } = this;
    for (let at = from; ; ) {
      const word = view.getInt32(at, true);
      const other = word ^ 0x22222222;
      const found = (((other - EACH_BYTE) & ~other) | ((word - 0x0e0e0e0e) & ~word)) & TOP_BITS;
      if (found === 0) {
        at += 4;
        continue;
      }
      at += (31 - Math.clz32(found & -found)) >> 3;
      const byte = bytes[at++];
      if (byte === LF || byte === CR) return -1;
      if (byte !== QUOTE) continue;
      if (bytes[at] !== QUOTE) return at - 1;
      this.escapes = true;
      at++;
    }
  }
}
