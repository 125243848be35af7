import type { Needs } from '../../core/columns/needs.js';
import type { Row } from '../../core/field.js';
import type { DecoderOptions } from '../../core/format.js';
import type { Json } from '../../core/json.js';
import { asFault } from '../fault.js';
import type { TextSettings, ValueSettings } from '../options.js';
import { Syntax } from '../scan/layout.js';
import type { Plan } from '../scan/plan.js';
import { readBlock } from '../scan/read-block.js';
import { LONGEST_LINE_END } from '../scan/read-messages.js';
import type { ScanReader } from '../scan/scan-reader.js';
import { canScan } from '../scan/scanner.js';
import { SchemaReader, type AddRows, type SchemaSyntax } from '../scan/schema-reader.js';
import type { Column } from '../schema.js';
import { lineEnd, type Block, type LineReader } from '../text/block.js';
import { utf8Text } from '../text/bytes.js';
import { NO_ROW, readLine, readLines } from '../text/lines.js';
import type { Output } from '../text/output.js';
import type { RowMaker } from '../values/row-maker.js';
import { Table, type LookAhead, type SavedGuesses } from '../values/table.js';
import { fieldOf } from '../values/writing.js';
import { adviceOnOpening, wrapperIn, wrapperTooLong } from './mistakes.js';
import { namesOf } from './names.js';
import { asObject, parseJson, type Unit } from './parse.js';
import { FieldReader, ObjectReader, ValidatingReader } from './scan-readers.js';
import { type SlipRecord, SlipWatch } from './slips.js';
import { validate, type StandardSchema } from './standard-schema.js';
import type { JsonLine } from './values.js';

export interface JsonlSettings extends TextSettings, ValueSettings {
  readonly maxDepth: number;
  readonly columns: readonly Column[];
  readonly makeRow: RowMaker<JsonLine> | undefined;
  readonly addRows: AddRows | undefined;
  readonly validator: StandardSchema<unknown> | undefined;
  readonly slips: SlipRecord;
}

/** Deeper values are left to the plain path, which keeps the stack short. */
const DEEPEST_SCANNED = 64;

/** Makes rows of the lines or array elements of one input, or of messages. */
export class JsonlReader implements LineReader<unknown> {
  private readonly table: Table;
  private readonly slips: SlipWatch;
  /** What the start of the input suggests, should its first line be a bad row. */
  private firstLineAdvice: string | undefined;
  private scanReader: ScanReader | undefined;
  /** The last answer of `messageScanner`. */
  private forMessages: { needs: Needs | undefined; reader: ScanReader | undefined } | undefined;
  private readonly needs: Needs | undefined;

  constructor(
    private readonly settings: JsonlSettings,
    { path, needs }: Partial<DecoderOptions> = {},
    state?: Json,
  ) {
    this.table = new Table(settings, settings.columns, [], 'point', state as SavedGuesses | undefined);
    this.slips = new SlipWatch(settings.columns, settings.slips, path);
    this.needs = needs;
  }

  start({ bytes, at, end, held, charset }: Block, must: boolean): boolean {
    const opening = utf8Text(bytes, at, Math.min(held, at + 1024)).trimStart();
    if (opening === '' && held - at < 1024 && !must) return false;
    this.firstLineAdvice = adviceOnOpening(opening);
    const wrapper = wrapperIn(opening);
    if (wrapper !== undefined) {
      const stop = lineEnd(bytes, at, held);
      if (stop - at > this.settings.maxLineBytes) throw wrapperTooLong(wrapper, this.settings.maxLineBytes);
      if (stop === held && !must) return false;
    }
    this.lookAheadIn(() => charset.decodeLoosely(bytes.subarray(at, end)).split(/[\r\n]+/));
    return true;
  }

  read(block: Block, output: Output<unknown>): void {
    const limit = this.settings.maxLineBytes;
    const scanReader = (this.scanReader ??= this.scanReaderFor(this.needs, limit));
    const parse = (text: string): unknown => this.rowOfLine(text, output);
    const readPlain = (): true => {
      readLine(block, output, limit, parse);
      return true;
    };
    if (scanReader === undefined) {
      readLines(block, output, limit, parse);
    } else {
      while (block.at < block.end && (this.slips.isWatching || this.firstLineAdvice !== undefined)) readPlain();
      readBlock(block, output, scanReader, readPlain);
    }
    this.endRun();
  }

  /** Lets guesses draw on the texts of these rows, until the next `endRun`. */
  lookAheadIn(texts: () => readonly string[]): void {
    this.table.setLookAhead(lookAhead(texts));
  }

  rowOf(text: string, output: Output<unknown>, unit: Unit): unknown {
    const row = this.parse(text, unit);
    output.nulled += this.table.nulled;
    return row;
  }

  /** Call it after each run of rows. */
  endRun(): void {
    this.table.setLookAhead(undefined);
    this.slips.report();
  }

  plan(): Plan | undefined {
    return this.scanReader?.plan();
  }

  state(): Json {
    return this.table.guesses();
  }

  /** Reads a message, which stands alone: it must give the same row whichever messages came before it. */
  parseAlone(text: string, onNulled?: (count: number) => void): unknown {
    this.table.forget();
    const row = this.parse(text, 'line');
    this.slips.report();
    if (this.table.nulled > 0) onNulled?.(this.table.nulled);
    return row;
  }

  /** Gives the way to scan messages for a plan with these needs, if they can be scanned just now. */
  messageScanner(needs: Needs | undefined): ScanReader | undefined {
    if (this.slips.isWatching) return undefined;
    this.table.forget();
    if (this.forMessages === undefined || this.forMessages.needs !== needs)
      this.forMessages = { needs, reader: this.scanReaderFor(needs, this.settings.maxLineBytes - LONGEST_LINE_END) };
    return this.forMessages.reader;
  }

  private scanReaderFor(needs: Needs | undefined, longestLine: number): ScanReader | undefined {
    const { maxDepth, validator, columns, addRows } = this.settings;
    if (!canScan()) return undefined;
    const limits = { longestLine, mostDepth: Math.min(maxDepth, DEEPEST_SCANNED) };
    if (validator !== undefined) return new ValidatingReader(limits, validator);
    if (addRows === undefined)
      return needs === undefined || needs.objects === 'all' ? new ObjectReader(limits) : new FieldReader(limits, needs);
    const names = namesOf(columns);
    if (names === undefined) return undefined;
    const syntax: SchemaSyntax = {
      parts: { ...limits, syntax: Syntax.JsonColumns, names },
      converts: ({ direct, column }) => direct || column.kind === 'string' || column.kind === 'boolean',
      reread: (bytes) => this.reread(utf8Text(bytes)),
    };
    return new SchemaReader(this.table, syntax, addRows, needs);
  }

  private reread(text: string): Row {
    if (this.table.alone) this.table.forget();
    return this.settings.makeRow!({ object: JSON.parse(text) as Row, text }, this.table.readers);
  }

  private rowOfLine(text: string, output: Output<unknown>): unknown {
    // Trimming also drops the byte-order marks that joining files leaves behind.
    const json = text.charCodeAt(0) === 123 ? text : text.trim();
    if (json === '') return NO_ROW;
    return this.firstLineAdvice === undefined ? this.rowOf(json, output, 'line') : this.firstRowOf(json, output);
  }

  private parse(text: string, unit: Unit): unknown {
    const { maxDepth, validator, makeRow } = this.settings;
    const value = parseJson(text, maxDepth, unit);
    if (validator !== undefined) return validate(validator, value);
    const object = asObject(value, unit);
    this.slips.see(object);
    this.table.nulled = 0;
    return makeRow === undefined ? object : makeRow({ object, text }, this.table.readers);
  }

  private firstRowOf(text: string, output: Output<unknown>): unknown {
    const advice = this.firstLineAdvice!;
    this.firstLineAdvice = undefined;
    try {
      return this.rowOf(text, output, 'line');
    } catch (thrown) {
      throw asFault(thrown).withAdvice(advice);
    }
  }
}

function lookAhead(prefix: () => readonly string[]): LookAhead {
  let objects: unknown[] | undefined;
  const texts: LookAhead['texts'] = ({ column }) => {
    objects ??= prefix().map(parseOrNull);
    const values = objects.map((object) => fieldOf(object, column.name));
    // A JSON number says nothing about the decimal mark of numbers in quotes.
    return values
      .filter((value) => typeof value === 'string' || (typeof value === 'number' && column.kind === 'timestamp'))
      .map(String);
  };
  return { texts };
}

function parseOrNull(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return null;
  }
}
