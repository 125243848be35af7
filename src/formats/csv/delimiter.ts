import { show } from '../../core/errors.js';
import { Ambiguity, asFault, Fault } from '../fault.js';
import type { Block } from '../text/block.js';
import { commonest, Table } from '../values/table.js';
import { readCell, type Cells } from './cells.js';
import { countNamed, headerByNames, headerByShape } from './header.js';
import { Grammar } from './record.js';
import { sampleRows, type SampleRow } from './sample.js';
import { indexesByOrder, quotingOf, type CsvSettings } from './settings.js';

const USUAL = [',', ';', '\t', '|'];
const SAMPLE_ROWS = { header: 64, headerless: 16 };

/** The first rows of an input as one delimiter cuts them. */
export interface Reading {
  readonly delimiter: string;
  readonly header: SampleRow | undefined;
  /** The rows below the header. */
  readonly body: readonly SampleRow[];
}

/** Reads the prefix with the known delimiter, or with the one that makes most sense of it. */
export function bestReading(prefix: Block, settings: CsvSettings, known: string | undefined, must: boolean): Reading {
  const most = settings.header ? SAMPLE_ROWS.header : SAMPLE_ROWS.headerless;
  const named = settings.columns?.filter((column) => column.index === undefined) ?? [];
  const read = (delimiter: string): Reading => {
    const rows = sampleRows(prefix, new Grammar(quotingOf(settings, delimiter)), most, must);
    if (!settings.header) return { delimiter, header: undefined, body: rows };
    const index = settings.skipLines !== undefined ? 0 : named.length > 0 ? headerByNames(rows, named) : headerByShape(rows);
    return { delimiter, header: rows[index], body: rows.slice(index + 1) };
  };
  if (known !== undefined) return read(known);

  const lines = prefix.bytes.subarray(prefix.at, prefix.end);
  // A space after every delimiter is taken as part of it.
  const candidates = USUAL.filter((delimiter) => delimiter === ',' || lines.includes(delimiter)).flatMap((delimiter) => (lines.includes(`${delimiter} `) ? [`${delimiter} `, delimiter] : [delimiter]));
  if (candidates.length === 1) return read(candidates[0]!);
  const scored = candidates.map(read).map((reading) => ({ reading, score: scoreOf(reading, settings) }));
  const top = scored.reduce((best, other) => (compare(other.score, best.score) > 0 ? other : best));
  const tied = scored.filter(({ score }) => compare(score, top.score) === 0).map(({ reading }) => reading);
  if (tied.every((reading) => widthOf(reading) <= 1)) return tied.find(({ delimiter }) => delimiter === ',') ?? top.reading;
  return breakTie(tied.filter((reading, i) => tied[i - 1]?.delimiter[0] !== reading.delimiter[0]));
}

function widthOf({ header, body }: Reading): number {
  return header?.cells.count ?? commonest(body.map((row) => row.cells.count)) ?? 0;
}

/** In order of weight: names found, rows that the schema can read, having columns at all, and rows that line up. */
function scoreOf(reading: Reading, settings: CsvSettings): number[] {
  const { header, body } = reading;
  const { columns } = settings;
  const width = widthOf(reading);
  const aligned = body.filter((row) => row.cells.count === width).length;
  if (header !== undefined) return [countNamed(header.cells, columns ?? []), Number(width > 1), aligned];
  if (columns === undefined) return [Number(width > 1 && (aligned * 2 > body.length || reading.delimiter === ',')), aligned];
  const indexes = indexesByOrder(columns);
  const readable = body.filter((row) => isReadable(row.cells, new Table(settings, columns, indexes, false))).length;
  return [readable, Number(width === columns.length), Number(width > 1), aligned];
}

function isReadable(cells: Cells, { readers }: Table): boolean {
  return readers.every((reader) => {
    try {
      readCell(cells, reader);
      return true;
    } catch (thrown) {
      return asFault(thrown) instanceof Ambiguity;
    }
  });
}

function compare(a: readonly number[], b: readonly number[]): number {
  return a.map((value, i) => value - (b[i] ?? 0)).find((difference) => difference !== 0) ?? 0;
}

/** Text seldom holds a tab, and a comma that always stands between digits belongs to the number. */
function breakTie(tied: readonly Reading[]): Reading {
  const tab = tied.find(({ delimiter }) => delimiter[0] === '\t');
  if (tab !== undefined || tied.length === 1) return tab ?? tied[0]!;
  const other = tied.find(({ delimiter }) => delimiter[0] !== ',')!;
  const texts = other.body.flatMap(({ cells }) => Array.from({ length: cells.count }, (_, index) => cells.text(index)));
  const commasAreDecimal = texts.length > 0 && texts.every((text) => !text.includes(',') || /^\s*[+-]?[\d. ]+,\d+\s*$/.test(text));
  const left = tied.filter(({ delimiter }) => !commasAreDecimal || delimiter[0] !== ',').sort((a, b) => widthOf(b) - widthOf(a));
  if (left.length === 1 || widthOf(left[0]!) > widthOf(left[1]!)) return left[0]!;
  const [first, second] = left.map(({ delimiter }) => show(delimiter[0]));
  throw new Fault(`The delimiter is ambiguous: the rows can be cut at ${first} or at ${second}. Set the delimiter option.`, 'BAD_FORMAT');
}
