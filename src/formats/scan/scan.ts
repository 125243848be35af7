import { utf8Text } from '../text/bytes.js';
import { Cells } from './cells.js';
import type { KeptBytes } from './kept-bytes.js';
import { Id, ResultWord } from './layout.js';

/** What the scanner made of some lines. */
export class Scan {
  readonly lines: number;
  /** Whether all its bytes are known to be ASCII. */
  readonly isAscii: boolean;
  /** Where each line starts in the scanned bytes, and then where the last one ends. */
  readonly starts: Int32Array;
  /** The `LineState` of each line. */
  readonly states: Uint8Array;
  /** For each column, the `Id` of all its cells, with `FirstText` for any text. `Absent` if they differ. */
  readonly soleKinds: Uint8Array;
  readonly cells: Cells;
  /** The cell of a column on a line is `column * stride + line`. */
  readonly stride: number;
  /** The scanned bytes, if rows may have to be read from them again. */
  kept: KeptBytes | undefined;

  /** `dictionary` is that of the same scanner's last scan, and is added to. */
  constructor(result: Uint8Array, dictionary: unknown[]) {
    const { buffer, byteOffset } = result;
    const header = new DataView(buffer, byteOffset);
    const word = (offset: ResultWord): number => header.getInt32(offset, true);
    const count = word(ResultWord.Cells);
    this.lines = word(ResultWord.Lines);
    this.stride = this.lines;
    this.isAscii = word(ResultWord.IsAscii) !== 0;

    const numbers = new Float64Array(buffer, byteOffset + ResultWord.Size, count);
    const ids = new Int32Array(buffer, endOf(numbers), count);
    this.starts = new Int32Array(buffer, endOf(ids), this.lines + 1);
    this.states = new Uint8Array(buffer, endOf(this.starts), this.lines);
    this.soleKinds = new Uint8Array(buffer, endOf(this.states), word(ResultWord.Columns));

    const texts = word(ResultWord.IsNewDictionary) === 0 ? dictionary : new Array<unknown>(Id.FirstText).fill('');
    const [shared, own] = JSON.parse(utf8Text(result, endOf(this.soleKinds) - byteOffset)) as [unknown[], unknown[]];
    for (let i = 0; i < shared.length; i++) texts.push(shared[i]);
    this.cells = new Cells(ids, numbers, texts, own);
  }

  /** The bytes of one line, with its line end. */
  bytesOf(line: number): Uint8Array {
    return this.kept!.subarray(this.starts[line]!, this.starts[line + 1]!);
  }
}

function endOf(array: ArrayBufferView): number {
  return array.byteOffset + array.byteLength;
}
