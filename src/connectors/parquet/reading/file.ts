import type { RowGroup } from 'hyparquet';
import { Arena } from '../../../core/columns/arena.js';
import { Block } from '../../../core/columns/block.js';
import { chunkOf } from '../../../core/columns/chunk.js';
import { type TableMaker, tableMaker } from '../../../core/columns/table.js';
import type { Vector } from '../../../core/columns/vector.js';
import type { Decoded, FileRows, RandomAccessFile } from '../../../core/format.js';
import type { RowLocation } from '../../../core/source.js';
import { handled } from '../../../core/thenable.js';
import type { Column } from '../../../formats/schema.js';
import { loadReader } from '../library.js';
import { type Faults, type Field, loadFields } from './fields.js';
import { readFooter } from './footer.js';

const ROWS_AT_ONCE = 8192;
/** A row group of up to so many bytes is fetched while the one before is decoded. */
const MOST_READ_AHEAD = 16 * 1024 * 1024;

/** Reads one row group at a time, and leaves out the first `skip` rows of the file. */
export async function* readParquet(
  file: RandomAccessFile,
  columns: readonly Column[] | undefined,
  skip: number,
  isLent: boolean,
): AsyncGenerator<FileRows<unknown>> {
  const library = await loadReader();
  const { groups, root } = await readFooter(library, file);
  const total = groups.reduce((sum, group) => sum + Number(group.num_rows), 0);
  if (skip >= total) yield { decoded: { rows: [] }, isLast: true };

  const reused = isLent ? new Arena() : undefined;
  const load = (metadata: RowGroup): Promise<Field[]> =>
    handled(loadFields({ library, file, root, metadata, arena: reused ?? new Arena() }, columns));
  let ahead: Promise<Field[]> | undefined;
  let rowsBefore = 0;
  for (const [nth, metadata] of groups.entries()) {
    const length = Number(metadata.num_rows);
    const first = Math.max(0, skip - rowsBefore);
    const fields = first < length ? await (ahead ?? load(metadata)) : [];
    const next = groups[nth + 1];
    ahead = first < length && next && isSmall(next) ? load(next) : undefined;
    // Loading decodes nothing, so the arena holds only what the group before made.
    reused?.reset();
    for (let from = first; from < length; from += ROWS_AT_ONCE) {
      const to = Math.min(length, from + ROWS_AT_ONCE);
      const place = { path: file.path, line: rowsBefore + from + 1 };
      yield { decoded: readRows(fields, from, to, place), isLast: rowsBefore + to === total };
    }
    rowsBefore += length;
  }
}

function isSmall({ columns }: RowGroup): boolean {
  const size = columns.reduce((sum, { meta_data }) => sum + Number(meta_data?.total_compressed_size), 0);
  return size <= MOST_READ_AHEAD;
}

/** A field is decoded when a step first asks for it, or for whole rows. */
function readRows(fields: Field[], from: number, to: number, first: { path: string; line: number }): Decoded<unknown> {
  const length = to - from;
  const faults: Faults = new Map();
  const vectors = fields.map((field) => (field.needsChecking ? field.read(from, to, faults) : undefined));
  const vectorAt = (n: number): Vector => (vectors[n] ??= fields[n]!.read(from, to, faults));
  const names = fields.map(({ name }) => name);
  const all = Block.ofColumns(length, {
    vector: (name) => (names.includes(name) ? vectorAt(names.lastIndexOf(name)) : undefined),
    rowsAt: (indexes) =>
      makerFor(names)(
        length,
        names.map((_, n) => vectorAt(n)),
      ).columns!.rowsAt(indexes),
  });
  const locate = (index: number): RowLocation => ({ path: first.path, line: first.line + index });
  if (faults.size === 0) return chunkOf(all, { locate });

  const bad = [...faults.keys()]
    .sort((a, b) => a - b)
    .map((index, nth) => {
      const error = faults.get(index)!.toError(locate(index));
      return { error, raw: all.row(index), ...locate(index), index: index - nth };
    });
  const good = Int32Array.from({ length }, (_, index) => index).filter((index) => !faults.has(index));
  return chunkOf(all.pick(good), { bad, locate: (index: number) => locate(good[index]!) });
}

const MOST_MAKERS = 64;
const makers = new Map<string, TableMaker>();

/** Files with the same fields share the code that makes their rows. */
function makerFor(names: readonly string[]): TableMaker {
  const key = JSON.stringify(names);
  if (makers.size > MOST_MAKERS) makers.clear();
  if (!makers.has(key)) makers.set(key, tableMaker(names));
  return makers.get(key)!;
}
