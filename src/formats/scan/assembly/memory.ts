import { MEMORY_PAGES, MOST_COLUMNS, MOST_INPUT, MOST_READINGS, MOST_TEXTS, RESULT } from '../layout';

// The scanner allocates nothing. Each region has room for the worst input, and pages that stay untouched cost nothing.

/** The most lines in one scan. Columns that lay a power of two apart would compete for one place in the cache. */
export const MOST_LINES = 16 * 1024 + 16;
export const MOST_CELLS = 16 * MOST_LINES;
/** So many lines, and their cells, stay in the processor's nearest cache. */
export const BATCH_LINES = 128;
export const MOST_STEPS = 256;
/** A scan that has listed so many bytes of texts takes no more input. */
export const ENOUGH_NEW_TEXT = 1024 * 1024;
/** JSON takes six bytes to escape a control character. */
const MOST_NEW_TEXT = ENOUGH_NEW_TEXT + 7 * MOST_READINGS * MOST_INPUT;
/** Loads of 16 bytes may run past the end of what they read. */
const SLACK = 64;

export const NUMBERS: usize = RESULT + 12 * MOST_CELLS + 5 * MOST_LINES + MOST_COLUMNS + 2 * MOST_NEW_TEXT + 2 * SLACK;
export const IDS: usize = NUMBERS + 8 * MOST_CELLS;
export const STARTS: usize = IDS + 4 * MOST_CELLS;
export const STATES: usize = STARTS + 4 * MOST_LINES + 8 * SLACK;
export const SHARED_TEXTS: usize = STATES + MOST_LINES;
export const OWN_TEXTS: usize = SHARED_TEXTS + MOST_NEW_TEXT;
/** For one line: the fences of its cells, or its keys. */
export const SCRATCH: usize = OWN_TEXTS + MOST_NEW_TEXT;
/** A bit for each byte of memory up to the end of the input. */
export const STOPS: usize = SCRATCH + 4 * MOST_INPUT + 4 * SLACK;
export const KINDS: usize = STOPS + RESULT / 8 + SLACK;
export const STEPS: usize = KINDS + 4 * MOST_COLUMNS;
export const FOLLOWERS: usize = STEPS + 16 * MOST_STEPS;
export const SLOTS: usize = FOLLOWERS + 16 * BATCH_LINES;
export const ENTRIES: usize = SLOTS + 16 * MOST_TEXTS;

/** The dictionary is also full when its entries take so many bytes for each text that it may hold. */
export const BYTES_PER_TEXT = 48;
/** The lines that fill it are finished, and may add 8 bytes and a text for every two of their own. */
const END: usize = ENTRIES + BYTES_PER_TEXT * MOST_TEXTS + 5 * MOST_READINGS * MOST_INPUT;

if (END > <usize>MEMORY_PAGES * 64 * 1024) ERROR('Raise MEMORY_PAGES.');
