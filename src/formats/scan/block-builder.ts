import { counting } from '../../core/arrays.js';
import { Block, type Columns } from '../../core/columns/block.js';
import type { DateVector, Vector } from '../../core/columns/vector.js';
import type { Row } from '../../core/field.js';
import { parseTimeText } from '../../core/time-text.js';
import { Cells } from './cells.js';
import type { FieldColumn, ScanReader } from './scan-reader.js';
import type { Scan } from './scan.js';
import { vectorOf } from './vectors.js';

/** Some consecutive lines of a scan. */
interface Lines {
  readonly scan: Scan;
  readonly from: number;
  to: number;
}

/** Consecutive rows, from the scanner or from the plain path. */
type Stretch = Lines | Row[];

/** Makes one block of the rows of both paths, in their order. */
export class BlockBuilder {
  length = 0;
  private readonly stretches: Stretch[] = [];
  /** Set once any row has come from the scanner. */
  private reader: ScanReader | undefined;

  add(row: unknown): void {
    const last = this.stretches.at(-1);
    if (Array.isArray(last)) last.push(row as Row);
    else this.stretches.push([row as Row]);
    this.length++;
  }

  addScanned(reader: ScanReader, scan: Scan, from: number, to: number): void {
    const last = this.stretches.at(-1);
    if (last !== undefined && !Array.isArray(last) && last.scan === scan && last.to === from) last.to = to;
    else this.stretches.push({ scan, from, to });
    this.reader = reader;
    this.length += to - from;
  }

  build(): Block {
    const { reader, stretches, length } = this;
    if (reader === undefined) return Block.ofRows((stretches[0] as Row[] | undefined) ?? []);
    if (reader.vectors !== undefined) return Block.ofColumns(length, new ScannedColumns(reader, stretches, length));
    const rows: Row[] = [];
    for (const stretch of stretches) {
      if (Array.isArray(stretch)) for (const row of stretch) rows.push(row);
      else reader.addRows(rows, stretch.scan, counting(stretch.to).subarray(stretch.from, stretch.to));
    }
    return Block.ofRows(rows);
  }
}

class ScannedColumns implements Columns {
  private readonly made = new Map<string, Vector>();

  constructor(
    private readonly reader: ScanReader,
    private readonly stretches: readonly Stretch[],
    private readonly length: number,
  ) {}

  vector(field: string): Vector | undefined {
    const place = this.reader.vectors!.get(field);
    if (place === undefined) return undefined;
    const vector = this.vectorAt(field, place);
    const hasLostTexts = place.holdsInstants && (vector.kind === 'date' || vector.kind === 'plain');
    return hasLostTexts ? undefined : vector;
  }

  instants(field: string): DateVector | undefined {
    const place = this.reader.vectors!.get(field);
    const vector = place?.holdsInstants ? this.vectorAt(field, place) : undefined;
    return vector?.kind === 'date' ? vector : undefined;
  }

  rowsAt(indexes: Int32Array): Row[] {
    const rows: Row[] = [];
    let start = 0;
    for (const stretch of this.stretches) {
      const end = start + lengthOf(stretch);
      let count = rows.length;
      while (count < indexes.length && indexes[count]! < end) count++;
      const within = indexes.slice(rows.length, count);
      if (Array.isArray(stretch)) {
        for (const index of within) rows.push(structuredClone(stretch[index - start]!));
      } else if (within.length > 0) {
        for (let i = 0; i < within.length; i++) within[i]! += stretch.from - start;
        this.reader.addRows(rows, stretch.scan, within);
      }
      start = end;
    }
    return rows;
  }

  private vectorAt(field: string, place: FieldColumn): Vector {
    if (!this.made.has(field)) this.made.set(field, this.makeVector(field, place));
    return this.made.get(field)!;
  }

  private makeVector(field: string, { column, holdsInstants }: FieldColumn): Vector {
    const { stretches, length } = this;
    const { scan, from } = stretches.findLast((stretch): stretch is Lines => !Array.isArray(stretch))!;
    if (stretches.length === 1)
      return vectorOf(scan.cells, column * scan.stride + from, length, scan.soleKinds[column]);

    const joined = new Cells(new Int32Array(length), new Float64Array(length), scan.cells.dictionary);
    let at = 0;
    for (const stretch of stretches) {
      if (Array.isArray(stretch)) {
        stretch.forEach((row, i) => joined.set(at + i, holdsInstants ? asInstant(row[field]) : row[field]));
      } else {
        const first = column * stretch.scan.stride;
        joined.copy(at, stretch.scan.cells, first + stretch.from, first + stretch.to);
      }
      at += lengthOf(stretch);
    }
    return vectorOf(joined, 0, length);
  }
}

function lengthOf(stretch: Stretch): number {
  return Array.isArray(stretch) ? stretch.length : stretch.to - stretch.from;
}

const ISO_WITH_OFFSET = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:?\d\d)$/;

/** What the scanner makes of the same value. */
function asInstant(value: unknown): unknown {
  const time = typeof value === 'string' && ISO_WITH_OFFSET.test(value) ? parseTimeText(value, 'UTC') : NaN;
  return Number.isNaN(time) ? value : new Date(time);
}
