import type { Block } from '../text/block.js';
import type { Output } from '../text/output.js';
import { keepBytes } from './kept-bytes.js';
import { LineState } from './layout.js';
import type { Plan } from './plan.js';
import type { ScanReader } from './scan-reader.js';
import type { Scan } from './scan.js';
import { scanLines } from './scanner.js';

/** Reads one row by the plain path, however many lines it takes. Gives false if its end has not arrived. */
type ReadPlain = () => boolean;

type ScannedInput = Pick<Block, 'charset' | 'arena' | 'isLent'>;

const { Read, Unfinished, Unsure } = LineState;

/** Reads a block with the scanner, and with the plain path each line that the scanner leaves. */
export function readBlock(block: Block, output: Output<unknown>, reader: ScanReader, readPlain: ReadPlain): void {
  while (block.at < block.end) {
    const plan = reader.plan();
    const bytes = block.bytes.subarray(block.at, block.end);
    const scan = (block.at === 0 ? block.scan : undefined) ?? (plan && scanLines(plan, bytes, block.arena));
    if (scan !== undefined) prepareScan(scan, bytes, reader, block);
    const mayGoOn = scan === undefined ? readPlain() : readScan(scan, plan!, block, output, reader, readPlain);
    if (!mayGoOn) return;
  }
}

/** Does for a scan what the scanner cannot. `bytes` start where it did. */
export function prepareScan(scan: Scan, bytes: Uint8Array, reader: ScanReader, input: ScannedInput): void {
  const { charset, arena, isLent } = input;
  const { lines, starts, states } = scan;
  const scanned = bytes.subarray(0, starts[lines]);
  if (reader.needsBytes) scan.kept = isLent ? scanned : keepBytes(scanned, arena);
  if (reader.checksEveryLine)
    for (let line = 0; line < lines; line++) if (states[line] === Read) states[line] = Unfinished;
  if (scan.isAscii || charset.trusts(scanned)) return;
  for (let line = 0; line < lines; line++)
    if (!charset.trusts(bytes.subarray(starts[line], starts[line + 1]))) states[line] = Unsure;
}

/** Gives whether the line is a row of the scan, once any cells that the scanner left have been converted. */
export function takeLine(scan: Scan, line: number, reader: ScanReader, output: Output<unknown>): boolean {
  const state = scan.states[line];
  if (state !== Unfinished) return state === Read;
  output.slowLines++;
  const nulled = reader.finish(scan, line);
  output.nulled += nulled ?? 0;
  return nulled !== undefined;
}

function readScan(
  scan: Scan,
  plan: Plan,
  block: Block,
  output: Output<unknown>,
  reader: ScanReader,
  readPlain: ReadPlain,
): boolean {
  const { lines, starts, states } = scan;
  const origin = block.at;
  let line = 0;
  for (let oddLines = 1; line < lines; oddLines++) {
    const first = line;
    line = firstOddLine(states, line);
    const needsPlain = line < lines && !takeLine(scan, line, reader, output);
    if (line < lines && !needsPlain) line++;

    output.addScanned(reader, scan, first, line, block.line);
    block.line += line - first;
    block.at = origin + starts[line]!;

    if (needsPlain && !readPlain()) return false;
    while (line < lines && origin + starts[line]! < block.at) line++;
    // An odd line may have settled a guess, with which the scanner would convert the rest by itself.
    if (isPowerOfTwo(oddLines) && reader.plan() !== plan) break;
  }
  return true;
}

function firstOddLine(states: Uint8Array, from: number): number {
  let line = from;
  while (line < states.length && states[line] === Read) line++;
  return line;
}

function isPowerOfTwo(count: number): boolean {
  return (count & (count - 1)) === 0;
}
