import { UnfinishedFile, type WholeFiles } from '../../core/format.js';
import type { Step } from './cursor.js';
import type { Entry } from './entry.js';
import type { OpenFile } from './open-file.js';
import { countOf, NOTHING } from './results.js';

/**
 * Reads a file in a format that needs random access. Its entry marks the whole file as seen, and counts the rows given.
 * A followed file that is still being written is held back until it has grown.
 */
export async function* wholeFileSteps<T>(
  file: OpenFile,
  before: Entry | undefined,
  format: WholeFiles<T>,
  { isFollowed, isLent }: { readonly isFollowed: boolean; readonly isLent: boolean },
): AsyncGenerator<Step<T>> {
  const { id, mtime, path, size } = file.found;
  const whole = { id, mtime, ...(await file.markAtEnd()) };
  let given = before?.given ?? 0;
  try {
    const read = (position: number, length: number): Promise<Uint8Array> => file.range(position, length);
    for await (const { decoded, isLast } of format.read({ path, size, read }, given, { isLent })) {
      given += countOf(decoded);
      yield { decoded, entry: { ...whole, given, ...(isLast && { end: 'read' }) } };
    }
  } catch (error) {
    if (!isFollowed || !(error instanceof UnfinishedFile)) throw error;
    yield { decoded: NOTHING, entry: { ...whole, given, end: 'held' }, fault: error };
  }
}
