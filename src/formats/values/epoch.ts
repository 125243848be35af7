import { dayStart } from '../../core/time-iso.js';
import { looksLikeSeconds } from '../../core/time.js';

/** Below this, epoch milliseconds fall before March 1973. */
export const EARLY = 1e11;
/** From this on, they fall after the year 2500. */
export const DISTANT = 1.7e13;

/**
 * What a number is more likely to be than epoch milliseconds, and the option that would read it, as part of a sentence.
 * A small number that stands `alone`, with no column to bear it out, resembles a date too often by chance.
 */
export function likelierMeaning(epoch: number, alone: boolean): string | undefined {
  if (looksLikeSeconds(epoch)) return "epoch seconds. Give the column { type: 'timestamp', unit: 's' }";
  if (looksLikeSeconds(epoch / 1e6)) return "epoch microseconds. Give the column { type: 'timestamp', unit: 'us' }";
  if (looksLikeSeconds(epoch / 1e9)) return "epoch nanoseconds. Give the column { type: 'timestamp', unit: 'ns' }";
  if (alone && epoch < EARLY) return undefined;
  if (isPackedDate(epoch)) return "a date. Give the column { type: 'timestamp', format: 'yyyyMMdd' }";
  if (isPackedDate(Math.floor(epoch / 1e6))) return "a date and time. Give the column { type: 'timestamp', format: 'yyyyMMddHHmmss' }";
  // Days since 1900 for the years 2000 to 2039. Round numbers are left to be milliseconds, as in test data.
  if (epoch >= 36_526 && epoch < 51_136 && epoch % 100 !== 0) return "a spreadsheet's serial date. Format the cells as dates before saving";
  return undefined;
}

function isPackedDate(digits: number): boolean {
  return Number.isInteger(digits) && digits >= 19_000_101 && digits < 21_000_101 && !Number.isNaN(dayStart(Math.floor(digits / 1e4), Math.floor(digits / 100) % 100, digits % 100));
}
