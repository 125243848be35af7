import { INPUT, LineState, MOST_INPUT, PlanWord, RESULT, ResultWord, Syntax } from '../layout';
import { byteAt, CR, isLineEnd } from './bytes';
import { clearColumns, finishColumn, layOutColumns, soleKindOf, stride } from './columns';
import { findCsvCells } from './csv';
import { convertCsvCells } from './csv-cells';
import { dictionaryRoom, renewIfFull } from './dictionary';
import { convertJsonCells } from './json-cells';
import { clearTape, isTapeFull, scanJsonObject, TAPE_START, tapeEnd } from './json-objects';
import { findJsonCells, forgetOutlines } from './json-outline';
import { markStops } from './json-tokens';
import { findLines, isAscii, moveStarts, setState, startOf, stopOf } from './lines';
import { BATCH_LINES, IDS, NUMBERS, STARTS, STATES } from './memory';
import { areNewTextsFull, clearNewTexts, writeNewTexts } from './new-texts';
import { planWord } from './plan';

// The scanner, in AssemblyScript. After a change, run `npx tsx scripts/assemble.ts` to renew scanner-binary.ts.
//
// It judges each line by itself, and never reports a fault: a line that is invalid, or that it is unsure of, is left to
// the plain path. So its result depends on nothing but the plan and the bytes, and any thread can work it out.

/** How many lines the scan has so far, and how many bytes those took. */
let lineCount = 0;
let byteCount: usize = 0;
let isAllAscii = true;

export function begin(): void {
  store<i32>(RESULT, <i32>renewIfFull(), ResultWord.IsNewDictionary);
  layOutColumns();
  clearNewTexts();
  clearTape();
  forgetOutlines();
  lineCount = 0;
  byteCount = 0;
  isAllAscii = true;
}

/**
 * Adds whole lines from the start of the input to the scan. The caller has `left` bytes, of which the input holds at
 * most `MOST_INPUT`. Gives how many it took, which is 0 once the scan is full.
 */
export function feed(left: usize): usize {
  if (areNewTextsFull() || isTapeFull()) return 0;
  // The LF of a last CR may be in the next part.
  const cutLength = MOST_INPUT - <i32>(byteAt(INPUT + MOST_INPUT - 1) == CR);
  const end = afterLastLine(left > <usize>MOST_INPUT ? INPUT + cutLength : left + INPUT);
  memory.fill(end, 0, 64);

  const syntax = planWord(PlanWord.Syntax);
  const from = lineCount;
  const found = findLines(end, from, stride);
  memory.fill(STATES + from, <u8>LineState.Unsure, found - from);
  if (syntax != Syntax.Csv) markStops(startOf(found) - INPUT);
  lineCount = syntax == Syntax.JsonObjects ? scanObjects(from, found) : scanColumns(from, found);
  leaveLongLines(from, lineCount);

  const taken = startOf(lineCount) - INPUT;
  moveStarts(from, lineCount, byteCount);
  byteCount += taken;
  isAllAscii = isAllAscii && isAscii;
  return taken;
}

/** Writes the result, and gives its size. */
export function finish(): usize {
  const columns = planWord(PlanWord.ColumnCount);
  const numbersEnd = appendCells(RESULT + ResultWord.Size, NUMBERS, 8, lineCount);
  let end = appendCells(numbersEnd, IDS, 4, lineCount);
  store<i32>(RESULT, lineCount, ResultWord.Lines);
  store<i32>(RESULT, columns, ResultWord.Columns);
  store<i32>(RESULT, <i32>(end - numbersEnd) / 4, ResultWord.Cells);
  store<i32>(RESULT, <i32>isAllAscii, ResultWord.IsAscii);
  store<usize>(4 * lineCount, byteCount, STARTS);
  end = append(end, STARTS, 4 * (lineCount + 1));
  end = append(end, STATES, lineCount);
  for (let column = 0; column < columns; column++) store<u8>(end++, soleKindOf(column));
  return writeNewTexts(end) - RESULT;
}

function afterLastLine(end: usize): usize {
  while (end > <usize>INPUT && !isLineEnd(byteAt(end - 1))) end--;
  return end;
}

/** Gives the line that it got to, which is `end` unless the dictionary filled up. */
function scanObjects(from: i32, end: i32): i32 {
  let line = from;
  for (; line < end && dictionaryRoom() > 0; line++) if (scanJsonObject(line)) setState(line, LineState.Read);
  return line;
}

/**
 * As `scanObjects`. It takes a batch of lines at a time: finds their cells, and converts those column by column. Each
 * loop then does one thing to many lines, so the processor predicts its branches and works on several lines at once.
 */
function scanColumns(from: i32, end: i32): i32 {
  const isCsv = planWord(PlanWord.Syntax) == Syntax.Csv;
  const columns = planWord(PlanWord.ColumnCount);
  while (from < end && dictionaryRoom() > 0) {
    const to = min(end, from + min(BATCH_LINES, 1 + dictionaryRoom() / max(columns, 1)));
    clearColumns(from, to);
    if (isCsv) findCsvCells(from, to);
    else findJsonCells(from, to);
    for (let column = 0; column < columns; column++) {
      if (isCsv) convertCsvCells(column, from, to);
      else convertJsonCells(column, from, to);
      finishColumn(column, from, to);
    }
    from = to;
  }
  return from;
}

function leaveLongLines(from: i32, to: i32): void {
  const longest = <usize>planWord(PlanWord.LongestLine);
  if (startOf(to) - INPUT <= longest) return;
  for (let line = from; line < to; line++) if (stopOf(line) - startOf(line) > longest) setState(line, LineState.Unsure);
}

/** Appends the numbers or the ids, of `size` bytes each, of the cells that are in use. */
function appendCells(end: usize, region: usize, size: i32, lines: i32): usize {
  if (planWord(PlanWord.Syntax) == Syntax.JsonObjects) {
    end = append(end, region, size * lines);
    return append(end, region + size * TAPE_START, size * (tapeEnd - TAPE_START));
  }
  for (let column = 0; column < planWord(PlanWord.ColumnCount); column++)
    end = append(end, region + size * column * stride, size * lines);
  return end;
}

function append(end: usize, from: usize, length: usize): usize {
  memory.copy(end, from, length);
  return end + length;
}
