// Where a file is cut into the pieces that its decoder gets. It depends on nothing but the file and the plan, so
// that chunks and checkpoints are the same however far ahead pieces are read.
import type { Needs } from '../../core/columns/needs.js';
import { asBuffer } from '../../formats/text/bytes.js';

/** The size of the first piece, and the least for any other. */
export const PIECE = 64 * 1024;
const LARGEST_PIECE = 32 * PIECE;
/** A piece is decoded without a turn of the event loop, and an object can take microseconds to make and validate. */
const ROWS_PER_PIECE: Readonly<Record<Needs['objects'], number>> = { few: 6000, some: 4096, all: 2048 };
/** How much early a piece may end, so as to end with a line. */
export const MOST_TRIMMED = 4096;
/** How many bytes show how long the lines are. */
const SAMPLE = 4096;
const LF = 10;

/** Files that take turns each hold on to their pieces, so those are kept smaller. */
export function rowsPerPiece(needs: Needs | undefined, { takesTurns }: { readonly takesTurns: boolean }): number {
  return Math.min(ROWS_PER_PIECE[needs?.objects ?? 'all'], takesTurns ? ROWS_PER_PIECE.some : Infinity);
}

/** Each chunk costs a trip through the run, which only thousands of rows repay. */
export function pieceSizeFor(bytes: Buffer, mostRows: number): number {
  const start = bytes.subarray(0, SAMPLE);
  let lines = 0;
  for (let at = start.indexOf(LF); at >= 0; at = start.indexOf(LF, at + 1)) lines++;
  let size = PIECE;
  while (lines > 0 && size < LARGEST_PIECE && (2 * size * lines) / start.length <= mostRows) size *= 2;
  return size;
}

/**
 * Where the pieces of a block end, from `from` on. A piece that ends with a line leaves its decoder nothing to carry
 * over, and can be scanned by itself. So unless the block is taken whole, a little of it is left to the next.
 */
export function pieceEnds(block: Buffer, from: number, pieceSize: number, isTakenWhole: boolean): number[] {
  const ends: number[] = [];
  for (let start = from; start < block.length; start += pieceSize) {
    const limit = Math.min(start + pieceSize, block.length);
    // A decoder gives no row until it has a full piece from the start of the file to make its guesses from.
    const staysFull = start === 0 || (isTakenWhole && limit === block.length);
    ends.push(staysFull ? limit : afterLastLine(block, limit - MOST_TRIMMED, limit));
  }
  return ends;
}

/** Cuts a piece for a decoder that takes as long as one that makes objects. */
export function partsOf(piece: Uint8Array): Uint8Array[] {
  if (piece.length <= PIECE + MOST_TRIMMED) return [piece];
  const size = pieceSizeFor(asBuffer(piece), ROWS_PER_PIECE.all);
  if (piece.length <= size + MOST_TRIMMED) return [piece];
  const ends = pieceEnds(asBuffer(piece), 0, size, true);
  return ends.map((end, nth) => piece.subarray(ends[nth - 1] ?? 0, end));
}

/** Or `to`, if no line ends there. */
function afterLastLine(bytes: Buffer, from: number, to: number): number {
  const found = bytes.subarray(from, to).lastIndexOf(LF);
  return found < 0 ? to : from + found + 1;
}
