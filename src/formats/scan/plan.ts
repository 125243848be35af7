import { DICTIONARY_SIZE } from '../../core/columns/vector.js';
import {
  type Absence,
  type ColumnType,
  ColumnWord,
  MOST_COLUMNS,
  MOST_PLAN,
  MOST_READINGS,
  MOST_TEXTS,
  NAME_CHAINS,
  NameWord,
  PlanWord,
  type Unit,
  type Syntax,
} from './layout.js';

/** Tells the scanner how to read lines. */
export interface Plan {
  readonly bytes: Uint8Array;
  /**
   * What the result is for. Each purpose has a dictionary of its own, so that the many texts of whole objects, which
   * seldom repeat, do not push out the keys in columns.
   */
  readonly purpose: Purpose;
}

export type Purpose = 'columns' | 'objects';

/** The parts of a plan. `layout.ts` says what each means. */
export interface PlanParts {
  readonly syntax: Syntax;
  readonly purpose: Purpose;
  readonly columns: readonly ColumnPlan[];
  readonly longestLine: number;
  readonly isUtc: boolean;
  readonly mostDepth?: number;
  readonly names?: readonly Name[];
  readonly csv?: {
    readonly delimiter: number;
    readonly hasQuotes: boolean;
    readonly heading: readonly Name[];
    readonly fewestCells: number;
    readonly mostFilledCells: number;
    readonly mostCells: number;
  };
}

export interface ColumnPlan {
  readonly type: ColumnType;
  readonly absence: Absence;
  readonly index?: number;
  readonly mark?: string | null;
  readonly epochs?: Epochs;
}

export interface Epochs {
  readonly unit: Unit;
  readonly least: number;
  readonly limit: number;
}

export interface Name {
  readonly bytes: Uint8Array;
  readonly column?: number;
  readonly inner?: readonly Name[];
  readonly isUnsure?: boolean;
}

/** Few enough that most strings of whole objects are dropped while they are still cheap to collect. */
const TEXTS_OF_OBJECTS = 16 * 1024;
const LARGEST_WORD = 2 ** 31 - 1;

/** Undefined if the plan is too large for the scanner. */
export function writePlan(parts: PlanParts): Plan | undefined {
  const { purpose, columns, csv } = parts;
  if (columns.length > MOST_COLUMNS || readsOneCellTooOften(columns)) return undefined;
  const writer = new PlanWriter();
  writer.reserve(PlanWord.Size + columns.length * ColumnWord.Size);
  writer.set(PlanWord.Syntax, parts.syntax);
  writer.set(PlanWord.ColumnCount, columns.length);
  writer.set(PlanWord.LongestLine, parts.longestLine);
  writer.set(PlanWord.MostTexts, purpose === 'objects' ? TEXTS_OF_OBJECTS : Math.min(DICTIONARY_SIZE, MOST_TEXTS));
  writer.set(PlanWord.HasOwnTexts, Number(purpose === 'objects'));
  writer.set(PlanWord.IsUtc, Number(parts.isUtc));
  writer.set(PlanWord.MostDepth, parts.mostDepth ?? 0);
  writer.set(PlanWord.Names, writer.addNames(parts.names ?? []));
  if (csv !== undefined) {
    writer.set(PlanWord.Delimiter, csv.delimiter);
    writer.set(PlanWord.HasQuotes, Number(csv.hasQuotes));
    writer.set(PlanWord.Heading, writer.addNames(csv.heading));
    writer.set(PlanWord.FewestCells, csv.fewestCells);
    writer.set(PlanWord.MostFilledCells, csv.mostFilledCells);
    writer.set(PlanWord.MostCells, csv.mostCells);
  }
  columns.forEach((column, nth) => writer.setColumn(PlanWord.Size + nth * ColumnWord.Size, column));
  const bytes = writer.bytes();
  return bytes.length > MOST_PLAN ? undefined : { bytes, purpose };
}

function readsOneCellTooOften(columns: readonly ColumnPlan[]): boolean {
  const indexes = columns.flatMap(({ index = -1 }) => (index < 0 ? [] : index)).sort((a, b) => a - b);
  return indexes.some((index, nth) => index === indexes[nth + MOST_READINGS]);
}

class PlanWriter {
  private view = new DataView(new ArrayBuffer(1024));
  private size = 0;

  /** Gives the offset of so many new bytes, which are zeros. */
  reserve(length: number): number {
    const offset = this.size;
    this.size += 8 * Math.ceil(length / 8);
    if (this.size > this.view.byteLength) {
      const larger = new Uint8Array(2 * this.size);
      larger.set(new Uint8Array(this.view.buffer));
      this.view = new DataView(larger.buffer);
    }
    return offset;
  }

  set(offset: number, word: number): void {
    this.view.setInt32(offset, Math.min(word, LARGEST_WORD), true);
  }

  setColumn(offset: number, { type, absence, index = -1, mark, epochs }: ColumnPlan): void {
    this.set(offset + ColumnWord.Type, type);
    this.set(offset + ColumnWord.Absence, absence);
    this.set(offset + ColumnWord.Index, index);
    this.set(offset + ColumnWord.Mark, mark?.charCodeAt(0) ?? 0);
    if (epochs === undefined) return;
    this.set(offset + ColumnWord.Unit, epochs.unit);
    this.view.setFloat64(offset + ColumnWord.LeastEpoch, epochs.least, true);
    this.view.setFloat64(offset + ColumnWord.EpochLimit, epochs.limit, true);
  }

  /** Gives the offset of their table. */
  addNames(names: readonly Name[]): number {
    const table = this.reserve(4 * NAME_CHAINS);
    for (const { bytes, column = -1, inner, isUnsure = false } of names) {
      const name = this.reserve(NameWord.Size + bytes.length);
      const chain = table + 4 * ((bytes.length + 5 * (bytes[0] ?? 0)) % NAME_CHAINS);
      this.set(name + NameWord.Next, this.view.getInt32(chain, true));
      this.set(chain, name);
      this.set(name + NameWord.Length, bytes.length);
      this.set(name + NameWord.Column, column);
      this.set(name + NameWord.IsUnsure, Number(isUnsure));
      if (inner !== undefined) this.set(name + NameWord.Inner, this.addNames(inner));
      this.bytes().set(bytes, name + NameWord.Size);
    }
    return table;
  }

  bytes(): Uint8Array {
    return new Uint8Array(this.view.buffer, 0, this.size);
  }
}
