import type { Needs } from '../../core/columns/needs.js';
import { wrap } from '../../core/errors.js';
import type { Decoded, Format, Messages } from '../../core/format.js';
import { utf8Text } from '../text/bytes.js';
import { Charset } from '../text/charset.js';
import { Output } from '../text/output.js';
import { releaseBuffer, takeBuffer } from '../text/spare.js';
import { joinAsLines, roomToJoin } from './join-lines.js';
import { LineState } from './layout.js';
import { prepareScan, takeLine } from './read-block.js';
import type { ScanReader } from './scan-reader.js';
import type { Scan } from './scan.js';
import { scanLines } from './scanner.js';

/** The scanner's limit leaves out a line end, and that of a message does not. */
export const LONGEST_LINE_END = 2;

/** For fewer messages, setting up a scan takes longer than it saves. */
const WORTH_A_SCAN = 16;

/**
 * Adds `decodeMessages` to the way that a format reads one message. `readerFor` gives the way to scan them, if any.
 */
export function messageDecoders<T>(
  encoding: string | undefined,
  readerFor: (needs: Needs | undefined) => ScanReader | undefined,
  decodeMessage: Format<T>['decodeMessage'],
): Pick<Format<T>, 'decodeMessage' | 'decodeMessages'> {
  return {
    decodeMessage,
    decodeMessages(messages) {
      // A user may have copied the format, and given the copy another way to read a message.
      const isOurs = this.decodeMessage === decodeMessage;
      const isScannable = isOurs && messages.values.length >= WORTH_A_SCAN && (encoding ?? 'utf8') === 'utf8';
      return readMessages(messages, isScannable ? readerFor(messages.needs) : undefined, this);
    },
  };
}

/** Scans messages as the lines of one text. One that the scanner leaves, or that is not one line, is read alone. */
function readMessages<T>(
  { values, lines, path, arena }: Messages,
  reader: ScanReader | undefined,
  format: Pick<Format<T>, 'decodeMessage'>,
): Decoded<T> {
  const output = new Output<T>(path);
  const onNulled = (count: number): void => void (output.nulled += count);
  const readPlain = (nth: number): void => {
    const line = lines[nth]!;
    const value = values.at(nth);
    try {
      output.add(format.decodeMessage(value, { path, line, onNulled }), line);
    } catch (error) {
      output.addBad(wrap(error, 'BAD_ROW', `${path}, offset ${line}`), utf8Text(value), line);
    }
  };

  if (reader === undefined) {
    for (let nth = 0; nth < values.length; nth++) readPlain(nth);
    return output.result();
  }

  const room = roomToJoin(values);
  const buffer = arena?.bytes(room) ?? takeBuffer(room);
  const starts = joinAsLines(values, buffer);
  const bytes = buffer.subarray(0, starts[values.length]);
  const input = { charset: new Charset('utf8'), arena, isLent: arena !== undefined };
  for (let nth = 0; nth < values.length;) {
    const origin = starts[nth]!;
    const plan = reader.plan();
    const scan = plan && scanLines(plan, bytes.subarray(origin), arena);
    if (scan === undefined) {
      readPlain(nth++);
      continue;
    }
    prepareScan(scan, bytes.subarray(origin), reader, input);
    for (let line = 0; line < scan.lines;) {
      const count = countUsual(scan, line, nth, starts, lines);
      if (count > 0) {
        output.addScanned(reader, scan, line, line + count, lines[nth]!);
        line += count;
        nth += count;
        continue;
      }
      const end = starts[nth + 1]! - origin;
      const isRow = scan.starts[line + 1] === end && takeLine(scan, line, reader, output);
      if (isRow) output.addScanned(reader, scan, line, line + 1, lines[nth]!);
      else readPlain(nth);
      while (line < scan.lines && scan.starts[line]! < end) line++;
      nth++;
    }
  }
  if (!arena) releaseBuffer(buffer);
  return output.result();
}

/** How many messages from the `nth` on have consecutive offsets, and are each one line that the scanner has read. */
function countUsual(scan: Scan, line: number, nth: number, starts: Int32Array, offsets: ArrayLike<number>): number {
  const origin = starts[nth]! - scan.starts[line]!;
  let count = 0;
  while (line + count < scan.lines && scan.states[line + count] === LineState.Read) {
    const isOneLine = origin + scan.starts[line + count + 1]! === starts[nth + count + 1];
    if (!isOneLine || offsets[nth + count] !== offsets[nth]! + count) break;
    count++;
  }
  return count;
}
