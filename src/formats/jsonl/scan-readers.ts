import type { Needs } from '../../core/columns/needs.js';
import type { Row } from '../../core/field.js';
import { asFault } from '../fault.js';
import { Absence, ColumnType, Syntax, UNCONVERTED } from '../scan/layout.js';
import { writePlan, type Plan } from '../scan/plan.js';
import type { FieldColumn, ScanReader } from '../scan/scan-reader.js';
import type { Scan } from '../scan/scan.js';
import { scanLines } from '../scan/scanner.js';
import { Tape } from '../scan/tape.js';
import { joinBytes, utf8Bytes, utf8Text } from '../text/bytes.js';
import { validate, type StandardSchema } from './standard-schema.js';

// The ways to scan JSON that has no columns.

/** The scanner leaves any line past these to the plain path. */
export interface Limits {
  readonly longestLine: number;
  readonly mostDepth: number;
}

/** For fewer lines, JSON.parse is quicker than a scan. */
const WORTH_A_SCAN = 8;

/** Makes every line a whole object. */
export class ObjectReader implements ScanReader {
  readonly vectors = undefined;
  readonly needsBytes = false;
  private readonly objects: Plan;

  constructor(limits: Limits) {
    this.objects = writePlan({ ...limits, syntax: Syntax.JsonObjects, purpose: 'objects', columns: [], isUtc: true })!;
  }

  plan(): Plan {
    return this.objects;
  }

  /** A tape has no cells to convert. */
  finish(_scan: Scan, _line: number): number | undefined {
    return 0;
  }

  addRows(rows: Row[], scan: Scan, lines: Int32Array): void {
    const tape = new Tape(scan);
    for (let i = 0; i < lines.length; i++) rows.push(tape.objectOn(lines[i]!));
  }
}

/** Gives what a Standard Schema makes of each object. */
export class ValidatingReader extends ObjectReader {
  readonly checksEveryLine = true;

  constructor(
    limits: Limits,
    private readonly validator: StandardSchema<unknown>,
  ) {
    super(limits);
  }

  override finish(scan: Scan, line: number): number | undefined {
    try {
      // The line's own cell has done its job, and can hold the row.
      scan.cells.hold(line, validate(this.validator, new Tape(scan).objectOn(line)));
      return 0;
    } catch (thrown) {
      // The plain path meets the same fault, and reports it.
      asFault(thrown);
      return undefined;
    }
  }

  override addRows(rows: Row[], scan: Scan, lines: Int32Array): void {
    for (const line of lines) rows.push(scan.cells.get(line) as Row);
  }
}

/** Takes only the fields that steps read, and keeps the bytes for whoever wants a whole row. */
export class FieldReader implements ScanReader {
  readonly vectors = new Map<string, FieldColumn>();
  readonly needsBytes = true;
  private readonly fields: Plan | undefined;
  private readonly objects: ObjectReader;

  constructor(limits: Limits, { fields, times }: Needs) {
    const names = [...new Set([...fields, ...times])].filter(isScannable);
    names.forEach((name, column) => this.vectors.set(name, { column, holdsInstants: !fields.includes(name) }));
    this.objects = new ObjectReader(limits);
    this.fields = writePlan({
      ...limits,
      syntax: Syntax.JsonColumns,
      purpose: 'columns',
      isUtc: true,
      names: names.map((name, column) => ({ bytes: utf8Bytes(name), column })),
      columns: names.map((name) => ({
        type: fields.includes(name) ? ColumnType.Any : ColumnType.AnyOrTime,
        absence: Absence.Kept,
      })),
    });
  }

  plan(): Plan | undefined {
    return this.fields;
  }

  finish({ cells, stride }: Scan, line: number): number {
    for (let cell = line; cell < cells.ids.length; cell += stride) {
      if (cells.ids[cell]! < UNCONVERTED) continue;
      cells.ids[cell]! -= UNCONVERTED;
      cells.set(cell, JSON.parse(cells.get(cell) as string));
    }
    return 0;
  }

  addRows(rows: Row[], scan: Scan, lines: Int32Array): void {
    let done = 0;
    while (lines.length - done >= WORTH_A_SCAN) {
      const whole = scanLines(this.objects.plan(), bytesOfLines(scan, lines.subarray(done)));
      if (whole === undefined) break;
      const tape = new Tape(whole);
      for (let line = 0; line < whole.lines; line++) rows.push(tape.objectOn(line));
      done += whole.lines;
    }
    for (const line of lines.subarray(done)) rows.push(JSON.parse(utf8Text(scan.bytesOf(line))) as Row);
  }
}

/** An object inherits some names, and a key with an escaped surrogate is never found. */
export function isScannable(name: string): boolean {
  return !(name in Object.prototype) && !/[\ud800-\udfff]/.test(name);
}

function bytesOfLines({ kept, starts }: Scan, lines: Int32Array): Uint8Array {
  const runs: Uint8Array[] = [];
  for (let first = 0, last = 0; first < lines.length; first = ++last) {
    while (last + 1 < lines.length && lines[last + 1] === lines[last]! + 1) last++;
    runs.push(kept!.subarray(starts[lines[first]!]!, starts[lines[last]! + 1]!));
  }
  return runs.length === 1 ? runs[0]! : joinBytes(runs);
}
