import { withRoom } from './arrays.js';

/** A list of stretches of larger arrays. V8 takes far longer to make a view of each than to note where it lies. */
export class Spans<Bytes extends Uint8Array = Uint8Array> {
  length = 0;
  // These three may be longer than the list.
  readonly arrays: Bytes[];
  starts: Int32Array;
  ends: Int32Array;

  constructor(expectedLength = 0) {
    this.arrays = new Array<Bytes>(expectedLength);
    this.starts = new Int32Array(expectedLength);
    this.ends = new Int32Array(expectedLength);
  }

  /** Each span is a whole array. */
  static of<Bytes extends Uint8Array>(arrays: readonly Bytes[]): Spans<Bytes> {
    const spans = new Spans<Bytes>(arrays.length);
    for (const bytes of arrays) spans.add(bytes, 0, bytes.length);
    return spans;
  }

  add(bytes: Bytes, start: number, end: number): void {
    const index = this.length++;
    if (index === this.starts.length) {
      this.starts = withRoom(this.starts, this.length);
      this.ends = withRoom(this.ends, this.length);
    }
    this.arrays[index] = bytes;
    this.starts[index] = start;
    this.ends[index] = end;
  }

  /** A view, and no copy. */
  at(index: number): Bytes {
    const bytes = this.arrays[index]!;
    const start = this.starts[index]!;
    const end = this.ends[index]!;
    return end - start === bytes.length ? bytes : (bytes.subarray(start, end) as Bytes);
  }

  pick(indexes: readonly number[]): Spans<Bytes> {
    const picked = new Spans<Bytes>(indexes.length);
    for (const index of indexes) picked.add(this.arrays[index]!, this.starts[index]!, this.ends[index]!);
    return picked;
  }
}
