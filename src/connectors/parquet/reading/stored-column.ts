import type { ColumnMetaData, RowGroup, SchemaTree } from 'hyparquet';
import type { Arena } from '../../../core/columns/arena.js';
import { plainVector, type Vector } from '../../../core/columns/vector.js';
import type { RandomAccessFile } from '../../../core/format.js';
import type { Kind } from '../../../formats/schema.js';
import type { Library } from '../library.js';
import { ColumnChunk } from './column-chunk.js';
import { checkLimit, decoding, Unsupported } from './faults.js';
import { valueTypeOf } from './values.js';

const LARGEST_CHUNK = 1024 * 1024 * 1024;

/** A row group, and all that is needed to read it. */
export interface Group {
  readonly library: Library;
  readonly file: RandomAccessFile;
  readonly root: SchemaTree;
  readonly metadata: RowGroup;
  /** Where its vectors lie. */
  readonly arena: Arena;
}

/** A column at the top of the file's schema, in one row group. Its bytes are in memory, still packed. */
export interface StoredColumn {
  /** Undefined if it is nested or binary. */
  readonly kind: Kind | undefined;
  readonly mayHaveNulls: boolean;
  read(from: number, to: number): Vector;
}

export async function loadColumn(group: Group, node: SchemaTree, wanted?: Kind): Promise<StoredColumn> {
  const { library, file } = group;
  const isFlat = node.children.length === 0 && node.element.repetition_type !== 'REPEATED';
  const leaves: LoadedLeaf[] = [];
  for (const path of leafPaths([group.root, node]))
    leaves.push(await loadLeaf(group, path, isFlat ? wanted : undefined));
  const { chunk, mayHaveNulls } = leaves[0]!;
  const read = (from: number, to: number): Vector =>
    decoding(file.path, () => (isFlat ? chunk.entries(from, to) : assemble(library, node, leaves, from, to)));
  return { kind: isFlat ? chunk.leaf.type.kind : undefined, mayHaveNulls, read };
}

interface LoadedLeaf {
  readonly path: SchemaTree[];
  readonly chunk: ColumnChunk;
  readonly mayHaveNulls: boolean;
}

function leafPaths(path: SchemaTree[]): SchemaTree[][] {
  const { children } = path.at(-1)!;
  return children.length === 0 ? [path] : children.flatMap((child) => leafPaths([...path, child]));
}

async function loadLeaf(group: Group, path: SchemaTree[], wanted: Kind | undefined): Promise<LoadedLeaf> {
  const { library, file, metadata, arena } = group;
  const { element, path: names } = path.at(-1)!;
  const { start, length, codec, statistics } = decoding(file.path, () => locate(group, names));
  const bytes = await file.read(start, length);
  return decoding(file.path, () => {
    const maxDefinition = library.getMaxDefinitionLevel(path);
    // Some writers mark the root as repeated.
    const maxRepetition = library.getMaxRepetitionLevel(path.slice(1));
    const type = valueTypeOf(library, element, wanted);
    const leaf = { library, arena, element, codec, maxDefinition, maxRepetition, type };
    const chunk = new ColumnChunk(leaf, bytes, Number(metadata.num_rows));
    return { path, chunk, mayHaveNulls: maxDefinition > 0 && statistics?.null_count !== 0n };
  });
}

interface ChunkPlace extends Pick<ColumnMetaData, 'codec' | 'statistics'> {
  readonly start: number;
  readonly length: number;
}

function locate({ file, metadata }: Group, names: readonly string[]): ChunkPlace {
  const isIt = (other?: string[]): boolean =>
    other?.length === names.length && other.every((name, i) => name === names[i]);
  const column = metadata.columns.find(({ meta_data }) => isIt(meta_data?.path_in_schema));
  if (!column) throw new Error('a row group lacks a column');
  if (column.file_path || column.crypto_metadata) throw new Unsupported('a column is encrypted or in another file');
  const { dictionary_page_offset, data_page_offset, total_compressed_size, codec, statistics } = column.meta_data!;
  const start = Number(dictionary_page_offset || data_page_offset);
  const length = Number(total_compressed_size);
  if (!(start > 0 && start + length <= file.size)) throw new Error('a column lies outside the file');
  checkLimit('bytes in one column of a row group', length, LARGEST_CHUNK);
  return { start, length, codec, statistics };
}

function assemble(library: Library, node: SchemaTree, leaves: LoadedLeaf[], from: number, to: number): Vector {
  const byPath = new Map<string, unknown[]>();
  for (const { path, chunk } of leaves) {
    const { definitions, repetitions, values } = chunk.nested(from, to);
    byPath.set(
      path.at(-1)!.path.join('.'),
      library.assembleLists([], definitions, repetitions, values, path) as unknown[],
    );
  }
  library.assembleNested(byPath, node, library.DEFAULT_PARSERS);
  const values = byPath.get(node.path.join('.'))!;
  if (values.length !== to - from) throw new Error('the levels of a nested column do not fit its rows');
  return plainVector(values);
}
