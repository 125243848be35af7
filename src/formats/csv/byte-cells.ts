import { CR, LF } from '../text/block.js';
import type { Cells } from './cells.js';
import type { Quoting } from './quoting.js';
import { stringAt } from './strings.js';

const QUOTE = 34;
/** How many bytes are tested at once. Their bits fit a small integer. */
const STRIDE = 24;

/** The fast path's view of a row: where its cells lie in the bytes. Nothing is made of a cell until it is asked for. */
export class ByteCells implements Cells {
  count = 0;
  bytes: Buffer = Buffer.alloc(0);
  private view: DataView = new DataView(this.bytes.buffer);
  /** Cell `i` lies between `fences[i]` and `fences[i + 1]`, quotes and all. */
  private fences: Int32Array = new Int32Array(64);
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

  /** Cuts the line at `start` and gives the place of its line end, or -1 for a line that is left to the plain path. */
  split(start: number): number {
    const { bytes, view, delimiter, fences } = this;
    const pattern = Math.imul(delimiter, 0x01010101);
    let count = 0;
    let inQuotes = false;
    // The last closing quote of this cell, or -1.
    let closed = -1;
    fences[0] = start - 1;
    this.escapes = false;
    for (let base = start; count + STRIDE < fences.length; base += STRIDE) {
      let marks = suspects(view, base, pattern) | (suspects(view, base + 4, pattern) << 4) | (suspects(view, base + 8, pattern) << 8)
        | (suspects(view, base + 12, pattern) << 12) | (suspects(view, base + 16, pattern) << 16) | (suspects(view, base + 20, pattern) << 20);
      for (; marks !== 0; marks &= marks - 1) {
        const at = base + 31 - Math.clz32(marks ^ (marks - 1));
        const byte = bytes[at]!;
        if (byte === delimiter) {
          if (inQuotes) continue;
          if (closed >= 0 && closed !== at - 1) return -1;
          fences[++count] = at;
          closed = -1;
        } else if (byte === QUOTE) {
          if (inQuotes) closed = at;
          else if (at - 1 !== (closed >= 0 ? closed : fences[count])) return -1;
          else if (closed >= 0) this.escapes = true;
          inQuotes = !inQuotes;
        } else if (byte === LF || byte === CR) {
          if (inQuotes || (closed >= 0 && closed !== at - 1) || count >= this.maxColumns) return -1;
          fences[++count] = at;
          this.count = count;
          return at;
        }
      }
    }
    if (count >= this.maxColumns) return -1;
    this.fences = new Int32Array(4 * fences.length);
    return this.split(start);
  }

  /** Where a cell's text starts, inside any quotes. */
  startOf(index: number): number {
    return this.fences[index]! + (this.isQuoted(index) ? 2 : 1);
  }

  endOf(index: number): number {
    return this.fences[index + 1]! - (this.isQuoted(index) ? 1 : 0);
  }

  text(index: number): string {
    const text = stringAt(this.bytes, this.view, this.startOf(index), this.endOf(index));
    return this.escapes && this.isQuoted(index) ? text.replaceAll('""', '"') : text;
  }

  isQuoted(index: number): boolean {
    return this.bytes[this.fences[index]! + 1] === QUOTE;
  }

  /** False for nearly every row that is not blank, at the cost of one byte. */
  mayBeBlank(): boolean {
    for (let i = 0; i < this.count; i++) if (this.startOf(i) < this.endOf(i) && this.bytes[this.startOf(i)]! > 32) return false;
    return true;
  }
}

/**
 * One bit for each of four bytes, set for all that may be a delimiter, a quote or a line end, and for a few others.
 * `(x - 0x01010101) & ~x` sets the top bit of each zero byte, and with `0x23232323` that of each byte up to the quote.
 * The multiplication gathers the four top bits.
 */
function suspects(view: DataView, at: number, pattern: number): number {
  const word = view.getInt32(at, true);
  const other = word ^ pattern;
  return Math.imul((((other - 0x01010101) & ~other) | ((word - 0x23232323) & ~word)) & 0x80808080, 0x00204081) >>> 28;
}
