// The fields of a row: which stored column each comes from, and how its values are held to the schema.
import type { SchemaTree } from 'hyparquet';
import { plainVector, type Vector } from '../../../core/columns/vector.js';
import { show, TidemarkError } from '../../../core/errors.js';
import { allEnded } from '../../../core/thenable.js';
import { asFault, type Fault } from '../../../formats/fault.js';
import { textSettings, valueSettings } from '../../../formats/options.js';
import type { Column } from '../../../formats/schema.js';
import type { ColumnReader } from '../../../formats/values/column-reader.js';
import { Table } from '../../../formats/values/table.js';
import { fieldOf } from '../../../formats/values/writing.js';
import { valuesOf } from './column-chunk.js';
import { type Group, loadColumn, type StoredColumn } from './stored-column.js';

/** The first fault of each row that has one, by its place among the rows that were read. */
export type Faults = Map<number, Fault>;

export interface Field {
  readonly name: string;
  /** Whether it may make a row bad. It is then read even if no step asks, so that no plan sees other rows. */
  readonly needsChecking: boolean;
  read(from: number, to: number, faults: Faults): Vector;
}

export async function loadFields(group: Group, columns: readonly Column[] | undefined): Promise<Field[]> {
  const fields =
    columns?.map(async (column) => fieldUnderSchema(column, await findColumn(group, column))) ??
    group.root.children.map((node) => loadStoredField(group, node));
  // The first column's failure counts, whichever comes first in time.
  await allEnded(fields);
  return Promise.all(fields);
}

async function loadStoredField(group: Group, node: SchemaTree): Promise<Field> {
  const { read } = await loadColumn(group, node);
  return { name: node.element.name, needsChecking: false, read };
}

const ALL_NULL: StoredColumn = {
  kind: undefined,
  mayHaveNulls: true,
  read: (from, to) => plainVector(new Array<null>(to - from).fill(null)),
};

/** `window.start` may also mean the `start` inside `window`. */
async function findColumn(group: Group, { name, kind, optional }: Column): Promise<StoredColumn> {
  const { children } = group.root;
  const node = children.find(({ element }) => element.name === name);
  if (node) return loadColumn(group, node, kind);

  const parent = children.find((child) => holds(child, name));
  if (parent) {
    const { read } = await loadColumn(group, parent);
    const inner = name.slice(parent.element.name.length + 1);
    const pick = (struct: unknown): unknown => fieldOf(struct, inner) ?? null;
    return { ...ALL_NULL, read: (from, to) => plainVector(valuesOf(read(from, to)).map(pick)) };
  }
  if (!optional) {
    const names = children.map(({ element }) => element.name);
    throw new TidemarkError(
      'BAD_FORMAT',
      `${show(group.file.path, 300)} has no column ${show(name)}, only ${show(names, 500)}. ` +
        `Correct its name in the schema, or declare it as '${kind}?' to read null.`,
    );
  }
  // Only a column that is there can confirm how many rows the group has.
  await loadColumn(group, children[0]!);
  return ALL_NULL;
}

function holds(node: SchemaTree, name: string): boolean {
  return node.children.some((child) => child.path.join('.') === name || holds(child, name));
}

function fieldUnderSchema(column: Column, stored: StoredColumn): Field {
  const { kind, optional } = column;
  const hasItsType = stored.kind === kind || (stored.kind === 'integer' && kind === 'number');
  // A timestamp may be beyond what a Date holds.
  const alwaysFits = hasItsType && kind !== 'timestamp' && column.scale === undefined;
  const fits = (vector: Vector): boolean => {
    if (!optional && (vector.kind === 'plain' ? vector.values.includes(null) : vector.gaps)) return false;
    if (vector.kind === 'date') return kind === 'timestamp';
    const areExactLongs = vector.kind === 'number' && stored.kind === 'bigint';
    return alwaysFits || areExactLongs;
  };
  const table = new Table(
    { ...textSettings('parquet()', {}), ...valueSettings('parquet()', {}) },
    [column],
    [],
    'point',
  );
  return {
    name: column.field,
    needsChecking: !alwaysFits || (!optional && stored.mayHaveNulls),
    read(from, to, faults) {
      const vector = stored.read(from, to);
      if (fits(vector)) return vector;
      const convertOrNote = (value: unknown, index: number): unknown => {
        try {
          table.forget();
          return convert(value, table.readers[0]!);
        } catch (thrown) {
          if (!faults.has(index)) faults.set(index, asFault(thrown));
          return value;
        }
      };
      return plainVector(valuesOf(vector).map(convertOrNote));
    },
  };
}

/** A value of another type is read as its text would be in any other format. */
function convert(value: unknown, reader: ColumnReader): unknown {
  const { kind, optional } = reader.column;
  if (value === null) return optional ? null : reader.refuse(reader.missing('null'));
  if (typeof value === kind) return value;
  if (kind === 'timestamp' && value instanceof Date && !Number.isNaN(value.getTime())) return value;
  if (kind === 'string' || typeof value === 'object') return reader.refuse(reader.mismatch(value));
  return reader.fromText(String(value), '.');
}
