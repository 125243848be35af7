import { CR, LF, type Block } from '../text/block.js';
import type { Cells } from './cells.js';
import type { Quoting } from './quoting.js';

const QUOTE = 34;

/** The cells of a line that holds no quote. It is cut only when they are asked for, as most guesses need few of them. */
export class BareCells implements Cells {
  private texts: string[] | undefined;

  constructor(private readonly block: Block, private readonly start: number, private readonly stop: number, readonly quoting: Quoting) {}

  get count(): number {
    return this.cut().length;
  }

  text(index: number): string {
    return this.cut()[index]!;
  }

  isQuoted(): boolean {
    return false;
  }

  private cut(): string[] {
    const { bytes, charset } = this.block;
    return (this.texts ??= charset.decodeLoosely(bytes.subarray(this.start, this.stop)).split(this.quoting.delimiter));
  }
}

/** The end of the whole line at `start`, or -1 if it holds a quote or may be blank. */
export function bareLineEnd(bytes: Buffer, start: number, delimiter: string): number {
  const first = bytes[start]!;
  if (first <= 32 || first > 127 || first === delimiter.charCodeAt(0)) return -1;
  for (let at = start; ; at++) {
    const byte = bytes[at]!;
    if (byte > QUOTE) continue;
    if (byte === QUOTE) return -1;
    if (byte === LF || byte === CR) return at;
  }
}
