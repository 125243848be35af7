// What the scanner and its callers agree on. Both TypeScript and AssemblyScript compile this file.
//
// A caller writes a plan at PLAN and calls `begin`. It writes part after part of its lines at INPUT, and calls `feed`
// for each. Then it calls `finish`, and copies the result from RESULT.

/** The most bytes that are fed at once. They stay in the processor's cache while they are read. */
export const MOST_INPUT = 128 * 1024;
export const MOST_PLAN = 256 * 1024;
export const MOST_COLUMNS = 1000;
/** The most columns that may read one value. */
export const MOST_READINGS = 3;
/** The most texts that a dictionary holds before it is replaced. */
export const MOST_TEXTS = 256 * 1024;

export const MEMORY_PAGES = 672;
export const PLAN = 4096;
export const INPUT = PLAN + MOST_PLAN + 128;
export const RESULT = INPUT + MOST_INPUT + 128;

/** The words that open a plan, as offsets in bytes. */
export enum PlanWord {
  Syntax = 0,
  ColumnCount = 4,
  LongestLine = 8,
  MostTexts = 12,
  IsUtc = 16,
  /** JSON: how deep values may nest. */
  MostDepth = 20,
  /** The name table of the wanted keys of a JSON line, or of CSV's null words. */
  Names = 24,
  Delimiter = 28,
  HasQuotes = 32,
  /** CSV: the name table that holds the header line. */
  Heading = 36,
  FewestCells = 40,
  /** CSV: the cells past so many must be empty. */
  MostFilledCells = 44,
  MostCells = 48,
  /** Whether a text that seldom repeats may stay out of the dictionary. */
  HasOwnTexts = 52,
  /** Where the columns start. */
  Size = 56,
}

export enum Syntax {
  /** Whole JSON objects, on a tape. */
  JsonObjects,
  /** Some fields of JSON objects, in columns. */
  JsonColumns,
  Csv,
}

/** The words that describe a column of a plan. The two epochs are 64-bit floats. */
export enum ColumnWord {
  Type = 0,
  Absence = 4,
  /** CSV: its place in a row. */
  Index = 8,
  /** CSV: the byte of its decimal mark, or 0 while that is not known. */
  Mark = 12,
  Unit = 16,
  /** Epoch numbers are converted from this one up to, and not including, the next. */
  LeastEpoch = 24,
  EpochLimit = 32,
  Size = 40,
}

export enum ColumnType {
  /** Any JSON value, as it is. One that is `UNCONVERTED` is its JSON text. */
  Any,
  /** Like `Any`, but ISO text with an offset becomes a time. */
  AnyOrTime,
  Text,
  /** Text that is checked, and not kept. */
  UnusedText,
  Number,
  Integer,
  Boolean,
  Time,
  /** The caller converts each value. */
  Unconverted,
}

/** What becomes of a column that has no value on a line. */
export enum Absence {
  Kept,
  Null,
  Refused,
}

export enum Unit {
  Seconds,
  Millis,
  Micros,
  Nanos,
}

/** A name table has so many chains. A name's is its length plus five times its first byte, modulo this. */
export const NAME_CHAINS = 64;

/** The words of a name in a table. Links are offsets into the plan, and 0 is none. */
export enum NameWord {
  Next = 0,
  Length = 4,
  /** The column that takes its value, or -1. */
  Column = 8,
  /** The name table for the keys inside its value. */
  Inner = 12,
  /** Whether a line that has it is left to the plain path. */
  IsUnsure = 16,
  /** The scanner's own note of the last line that had it. */
  LastSeen = 20,
  /** Where its bytes start. */
  Size = 24,
}

/**
 * The 32-bit words that open a result. After them come a 64-bit number and then a 32-bit id for each cell, the start
 * of each line and of the one after the last, a `LineState` byte for each line, a byte for each column, and the new
 * texts. A column's byte is the `Id` of all its cells, with `FirstText` for any text, or else `Absent`. The texts are
 * JSON: an array of the dictionary's new entries and one of the scan's own texts, together in a third.
 */
export enum ResultWord {
  Lines = 0,
  /** The cell of a column on a line is `column * lines + line`. */
  Cells = 4,
  /** Whether the new texts start a new dictionary. */
  IsNewDictionary = 8,
  IsAscii = 12,
  Columns = 16,
  Size = 24,
}

/** Each leaves the caller more to do than the one before. */
export enum LineState {
  Read,
  /** Some of its cells are `UNCONVERTED`. */
  Unfinished,
  /** It is left to the plain path. */
  Unsure,
}

/** What a cell holds. The ids from `FirstText` on are places in the dictionary. */
export enum Id {
  Absent,
  Null,
  False,
  True,
  /** The cell's number. */
  Number,
  /** The cell's number is epoch milliseconds. */
  Time,
  /** The cell's number is a time on the wall clock of a zone that only the caller knows. */
  WallTime,
  /** On a tape, the cell's number is the id of the object's list of keys, and the values follow. */
  Object,
  /** On a tape, the cell's number is the count of the elements that follow. */
  Array,
  /** The cell's number is a place among the scan's own texts, which are in no dictionary. */
  OwnText,
  /** The caller holds the value. */
  Other,
  FirstText,
}

/** Added to an id: the cell holds the value as it was written, and not yet as its column's type. */
export const UNCONVERTED = 1 << 30;
/** Added to an unconverted id: the text is that of a JSON number, and was not in quotes. */
export const BARE = 1 << 29;
