/** A caller that never resets it gets new buffers of this size, and the old ones are collected. */
const LARGEST_BUFFER = 8 * 1024 * 1024;

/**
 * Hands out typed arrays that are all taken back at once. V8 collects its whole heap after every few megabytes of new
 * buffers, so columns that each had their own would cost a collection many times a second.
 *
 * An array has any contents, and is the caller's until the next `reset`.
 */
export class Arena {
  private buffer = new ArrayBuffer(0);
  private used = 0;

  bytes(length: number): Uint8Array {
    const start = this.reserve(length);
    return new Uint8Array(this.buffer, start, length);
  }

  integers(length: number): Int32Array {
    const start = this.reserve(4 * length);
    return new Int32Array(this.buffer, start, length);
  }

  numbers(length: number): Float64Array {
    const start = this.reserve(8 * length);
    return new Float64Array(this.buffer, start, length);
  }

  copyOf(bytes: Uint8Array): Uint8Array {
    const copy = this.bytes(bytes.length);
    copy.set(bytes);
    return copy;
  }

  reset(): void {
    this.used = 0;
  }

  /** Gives where the room starts, which suits any type of array. */
  private reserve(size: number): number {
    const rounded = 8 * Math.ceil(size / 8);
    if (this.used + rounded > this.buffer.byteLength) {
      this.buffer = new ArrayBuffer(Math.max(rounded, Math.min(2 * this.buffer.byteLength, LARGEST_BUFFER)));
      this.used = 0;
    }
    this.used += rounded;
    return this.used - rounded;
  }
}
