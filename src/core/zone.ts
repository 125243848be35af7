import { Info } from 'luxon';
import { invalid } from './arguments.js';

/** Refuses anything but a zone that means the same on every machine. */
export function checkZone(where: string, zone: unknown): string {
  if (typeof zone === 'string' && (zone === 'UTC' || (!/^(local|system|default)$/i.test(zone) && Info.normalizeZone(zone).isValid))) return zone;
  throw invalid(where, "a time zone such as 'Europe/Berlin' or 'UTC+1'", zone);
}
