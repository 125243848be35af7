import { DateTime } from 'luxon';

/** Reads unambiguous date-time text as epoch milliseconds, or NaN. Bare numbers are not its job. */
export function parseTimeText(text: string, zone: string): number {
  if (!/^\d{4}-/.test(text)) return NaN;
  return DateTime.fromISO(text.replace(' ', 'T'), { zone }).toMillis();
}
