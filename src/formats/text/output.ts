import { chunkOf } from '../../core/columns/chunk.js';
import type { Decoded } from '../../core/format.js';
import type { BadRow, RowLocation } from '../../core/source.js';
import type { Fault } from '../fault.js';
import { BlockBuilder } from '../scan/block-builder.js';
import type { Scan } from '../scan/scan.js';
import type { ScanReader } from '../scan/scan-reader.js';

/** Rows on consecutive lines, from the row at `index` on. */
interface Run {
  readonly index: number;
  readonly line: number;
}

/** Gathers what one call of a decoder gives. */
export class Output<T> {
  nulled = 0;
  /** How many lines JavaScript had to read or to finish. */
  slowLines = 0;
  private readonly rows = new BlockBuilder();
  /** Rows mostly follow each other line by line, so only the first of each such run is noted. */
  private readonly runs: Run[] = [];
  private nextLine = -1;
  private readonly bad: (BadRow & { index: number })[] = [];

  constructor(private readonly path: string) {}

  /** Whether the scanner alone read nearly all of some rows. */
  get wasQuick(): boolean {
    return 16 * this.slowLines < this.rows.length;
  }

  add(row: T, line: number): void {
    this.slowLines++;
    this.noteLines(line, 1);
    this.rows.add(row);
  }

  /** Adds the rows of a scan's lines from `from` up to `to`. The first is on `line` of the input. */
  addScanned(reader: ScanReader, scan: Scan, from: number, to: number, line: number): void {
    if (from === to) return;
    this.noteLines(line, to - from);
    this.rows.addScanned(reader, scan, from, to);
  }

  refuse(fault: Fault, raw: string, line: number): void {
    this.addBad(fault.toError({ path: this.path, line }), raw, line);
  }

  addBad(error: BadRow['error'], raw: string, line: number): void {
    this.slowLines++;
    this.bad.push({ error, raw, path: this.path, line, index: this.rows.length });
  }

  result(): Decoded<T> {
    const { bad, nulled, runs, path } = this;
    const locate = (index: number): RowLocation => {
      const run = runAt(runs, index);
      return { path, line: run && run.line + index - run.index };
    };
    return chunkOf(this.rows.build(), { bad, nulled, locate });
  }

  private noteLines(line: number, count: number): void {
    if (line !== this.nextLine) this.runs.push({ index: this.rows.length, line });
    this.nextLine = line + count;
  }
}

function runAt(runs: readonly Run[], index: number): Run | undefined {
  let low = 0;
  let high = runs.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (runs[middle]!.index <= index) low = middle + 1;
    else high = middle;
  }
  return runs[low - 1];
}
