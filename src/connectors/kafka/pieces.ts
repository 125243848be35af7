/** Reads bytes from the pieces in which the socket gave them. Joining those would copy a whole topic once more. */
export class PieceReader {
  /** How many bytes it has not passed. */
  left = 0;
  private index = 0;
  /** Within the piece at `index`. */
  private at = 0;

  constructor(private readonly pieces: readonly Buffer[]) {
    for (const { length } of pieces) this.left += length;
  }

  /** Shows at least `length` bytes, if so many are left: the rest of a piece, or else a copy. */
  peek(length: number): Buffer {
    const { pieces, index, at } = this;
    const piece = pieces[index];
    if (piece !== undefined && at + length <= piece.length) return at === 0 ? piece : piece.subarray(at);
    const next = this.take(length);
    const joined = Buffer.concat(next);
    this.index = index;
    this.at = at;
    this.left += joined.length;
    return joined;
  }

  /** Passes `length` bytes, or all that are left, and gives views of them. */
  take(length: number): Buffer[] {
    const taken: Buffer[] = [];
    for (let wanted = Math.min(length, this.left); wanted > 0;) {
      const piece = this.pieces[this.index]!;
      const size = Math.min(wanted, piece.length - this.at);
      taken.push(piece.subarray(this.at, this.at + size));
      this.skip(size);
      wanted -= size;
    }
    return taken;
  }

  skip(length: number): void {
    const { pieces } = this;
    const skipped = Math.min(length, this.left);
    this.left -= skipped;
    this.at += skipped;
    while (this.index < pieces.length && this.at >= pieces[this.index]!.length) this.at -= pieces[this.index++]!.length;
  }
}
