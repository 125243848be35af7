import type { Stream } from 'tidemark';
import { mix } from './rows.js';

export interface Digest {
  rows: number;
  checksum: number;
}

/** Runs a stream into a row count and a checksum that ignores the order of rows. Digest.java must agree. */
export async function digest<T>(stream: Stream<T>, fields: (row: T) => number[]): Promise<Digest> {
  const result = { rows: 0, checksum: 0 };
  await stream.to(({ rows }) => {
    for (const row of rows) {
      let hash = 1;
      for (const field of fields(row)) hash = mix((hash + field) | 0);
      result.checksum = (result.checksum + hash) | 0;
    }
    result.rows += rows.length;
  }).done;
  return result;
}
