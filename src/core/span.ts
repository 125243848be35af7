/** Some of the bytes of a larger array. V8 takes far longer to make a view of them than to make this. */
export interface Span<Bytes extends Uint8Array = Uint8Array> {
  readonly bytes: Bytes;
  readonly start: number;
  readonly end: number;
}

export function spanOf<Bytes extends Uint8Array>(bytes: Bytes): Span<Bytes> {
  return { bytes, start: 0, end: bytes.length };
}

/** A view, and no copy. */
export function bytesIn<Bytes extends Uint8Array>({ bytes, start, end }: Span<Bytes>): Bytes {
  return end - start === bytes.length ? bytes : (bytes.subarray(start, end) as Bytes);
}
