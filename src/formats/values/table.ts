import type { ValueSettings } from '../options.js';
import type { Column } from '../schema.js';
import { ColumnReader, type Guesses } from './column-reader.js';

/** The texts that a column has in the prefix of an input. */
export type LookAhead = (reader: ColumnReader) => readonly string[];

/** By column name, so that they outlast a change to the schema. */
export type SavedGuesses = Readonly<Record<string, Guesses>>;

/** The columns of one input, and what they share. */
export class Table {
  readonly readers: readonly ColumnReader[];
  /** How many values have been turned into null. Whoever reads a row resets it. */
  nulled = 0;
  /** Whether each row stands alone, as a message does. */
  alone = false;
  private lookAhead: LookAhead | undefined;
  private polls: Map<string, unknown> | undefined;

  /** A `continental` input is of a kind that often has decimal commas, so `1.234` is in doubt there. */
  constructor(readonly settings: ValueSettings, columns: readonly Column[], indexes: readonly number[], readonly continental: boolean, saved?: SavedGuesses) {
    this.readers = columns.map((column, i) => new ColumnReader(column, indexes[i] ?? -1, this, saved?.[column.name]));
  }

  /** Opens the prefix to polls, or closes it. Most inputs raise no doubt, and never pay for a second look. */
  setLookAhead(lookAhead: LookAhead | undefined): void {
    this.lookAhead = lookAhead;
    this.polls = undefined;
  }

  /** The answer that most values of these columns give in the prefix, the earliest on a tie. */
  poll<V>(question: string, readers: readonly ColumnReader[], vote: (text: string) => V | undefined): V | undefined {
    if (this.lookAhead === undefined) return undefined;
    const polls = (this.polls ??= new Map());
    const key = `${question} ${this.readers.indexOf(readers[0]!)}`;
    if (!polls.has(key)) polls.set(key, commonest(readers.flatMap(this.lookAhead).map((text) => vote(text.trim()))));
    return polls.get(key) as V | undefined;
  }

  /** Drops what earlier rows have shown, before a row that stands alone. */
  forget(): void {
    this.alone = true;
    for (const { guesses } of this.readers) {
      guesses.mark = this.settings.decimal ?? null;
      guesses.order = guesses.early = null;
    }
  }

  guesses(): SavedGuesses {
    return Object.fromEntries(this.readers.map((reader) => [reader.column.name, { ...reader.guesses }]));
  }
}

/** The value that occurs most often, the earliest on a tie. Undefined does not count. */
export function commonest<V>(values: readonly (V | undefined)[]): V | undefined {
  const counts = new Map<V, number>();
  for (const value of values) if (value !== undefined) counts.set(value, (counts.get(value) ?? 0) + 1);
  let best: [V, number] | undefined;
  for (const entry of counts) if (best === undefined || entry[1] > best[1]) best = entry;
  return best?.[0];
}
