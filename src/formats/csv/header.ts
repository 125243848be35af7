import { show } from '../../core/errors.js';
import { Fault } from '../fault.js';
import type { Column } from '../schema.js';
import { decimalMarkOf } from '../values/number-text.js';
import { commonest } from '../values/table.js';
import { filledWidth, isBlank, type Cells } from './cells.js';
import { unescapeFormula } from './quoting.js';
import { textsOf, type SampleRow } from './sample.js';

/** How many rows may stand above the header. */
export const MOST_TITLES = 30;

export function namesOf(cells: Cells): string[] {
  return textsOf(cells).map((text, index) => (cells.isQuoted(index) ? unescapeFormula(text, cells.quoting) : text.trim()));
}

function loose(name: string): string {
  return name.normalize().trim().toLowerCase();
}

/** The places that could be a column's. An exact name beats one in another case. */
function placesOf(column: Column, names: readonly string[], looseNames: readonly string[]): number[] {
  const where = (among: readonly string[], name: string): number[] => among.flatMap((other, index) => (other === name ? [index] : []));
  const exact = where(names, column.name);
  return exact.length > 0 ? exact : where(looseNames, loose(column.name));
}

/** How many of the columns a row names. */
export function countNamed(cells: Cells, columns: readonly Column[]): number {
  const names = new Set(namesOf(cells).map(loose));
  return columns.filter((column) => names.has(loose(column.name))).length;
}

/** The place of each column, or -1 for one that the header lacks. */
export function indexesByName(names: readonly string[], columns: readonly Column[]): number[] {
  const looseNames = names.map(loose);
  const exact = new Set(columns.map((column) => column.name));
  return columns.map((column) => {
    if (column.index !== undefined) return column.index;
    // With `id` and `ID` both in the schema, neither may take the other's column.
    const places = placesOf(column, names, looseNames).filter((place) => names[place] === column.name || !exact.has(names[place]!));
    if (places.length <= 1) return places[0] ?? -1;
    throw new Fault(`The header has ${show(column.name)} more than once, in columns ${places.map((place) => place + 1).join(' and ')}. Choose one, as in { type: '${column.kind}', index: ${places[0]} }.`, 'BAD_FORMAT');
  });
}

/** The row that names most of the columns, and among equals the first that is as wide as the table. */
export function headerByNames(rows: readonly SampleRow[], columns: readonly Column[]): number {
  const width = commonest(rows.map((row) => row.cells.count));
  let best = 0;
  let bestScore = 0;
  for (const [index, { cells }] of rows.slice(0, MOST_TITLES + 1).entries()) {
    const named = countNamed(cells, columns);
    const score = named === 0 ? 0 : 2 * named + Number(cells.count === width);
    if (score > bestScore) [best, bestScore] = [index, score];
    if (score > 2 * columns.length) break;
  }
  return best;
}

/**
 * With no names to look for, rows are taken for titles only on strong signs, since a mistake would lose data: they are
 * narrower than a row of words that heads a table, and either a gap parts them from it or they hold one cell each.
 */
export function headerByShape(rows: readonly SampleRow[]): number {
  const width = commonest(rows.map((row) => filledWidth(row.cells)).reverse()) ?? 0;
  const index = rows.findIndex((row) => filledWidth(row.cells) >= width);
  const header = rows[index];
  if (header === undefined || index > MOST_TITLES || index === rows.length - 1) return 0;
  const words = textsOf(header.cells).slice(0, width).every((text) => !isBlank(text) && !/^[\s+-]*\d/.test(text) && decimalMarkOf(text) === undefined);
  const lone = rows.slice(0, index).every((row) => filledWidth(row.cells) === 1);
  return words && (header.afterGap || (lone && width > 2)) ? index : 0;
}

/** Names for the fields of rows that have no schema. No column is lost: a blank or repeated name is made unique. */
export function fieldNames(names: readonly string[]): string[] {
  const given = new Set(names);
  const taken = new Set<string>();
  return names.map((name, index) => {
    const base = name === '' ? `_c${index}` : name;
    let field = base;
    for (let copy = 1; taken.has(field) || (field !== name && given.has(field)); copy++) field = `${base}_${copy}`;
    taken.add(field);
    return field;
  });
}
