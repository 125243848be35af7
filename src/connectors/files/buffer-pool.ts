const SMALLEST = 4096;

/** Buffers that are used again. V8 collects its whole heap for every few megabytes of new ones. */
export class BufferPool {
  /** By size, which is a power of two. */
  private readonly free = new Map<number, ArrayBufferLike[]>();
  private readonly isShared: boolean;

  /** Other threads can read shared buffers without a copy. */
  constructor({ isShared = false } = {}) {
    this.isShared = isShared;
  }

  /** Its contents may be anything. */
  take(length: number): Buffer {
    let size = SMALLEST;
    while (size < length) size *= 2;
    return Buffer.from(this.free.get(size)?.pop() ?? this.allocate(size), 0, length);
  }

  /** Takes back what `take` gave. Nothing may use it afterwards. */
  release(taken: Buffer): void {
    const { buffer } = taken;
    if (!this.free.has(buffer.byteLength)) this.free.set(buffer.byteLength, []);
    this.free.get(buffer.byteLength)!.push(buffer);
  }

  clear(): void {
    this.free.clear();
  }

  private allocate(size: number): ArrayBufferLike {
    return this.isShared ? new SharedArrayBuffer(size) : Buffer.allocUnsafeSlow(size).buffer;
  }
}
