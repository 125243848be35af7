// Rows that are made inside the timed run, each a function of its index. Rows.java must agree.
import type { Source } from 'tidemark';
import { activePerson, AD_TYPES, ADS, EVENT_TYPES, oneOf, time } from '../inputs/events.js';
import { draw } from '../inputs/random.js';

const CHUNK_ROWS = 1000;

export const reading = (i: number, keys: number) => ({
  ts: time(i, 100),
  key: draw(i, 1, keys),
  value: draw(i, 2, 100),
});

export const adEvent = (i: number) => ({
  ts: time(i, 100),
  ad: oneOf(ADS, i, 1),
  adType: oneOf(AD_TYPES, i, 2),
  eventType: oneOf(EVENT_TYPES, i, 3),
  user: draw(i, 4, 1_000_000),
});

export function bid(i: number) {
  const newest = 100 + ((i / 15) | 0);
  return {
    ts: time(i, 10),
    auction: draw(i, 1, 2) === 0 ? newest - (newest % 100) : newest - draw(i, 2, 100),
    bidder: activePerson(i, 1000 + ((i / 46) | 0)),
    price: Math.imul(i, 0x9e3779b1) & 0xffffff,
  };
}

export function personOrAuction(i: number) {
  const [newest, isNew] = [1000 + (i >> 2), i % 4 === 0];
  return { ts: time(i, 10), person: isNew ? newest : activePerson(i, newest), isNew };
}

export function generated<T>(count: number, row: (index: number) => T): Source<T> {
  const chunk = (from: number): T[] => {
    const rows = new Array<T>(Math.min(CHUNK_ROWS, count - from));
    for (let i = 0; i < rows.length; i++) rows[i] = row(from + i);
    return rows;
  };
  return {
    name: 'generated',
    bounded: true,
    async *read() {
      for (let from = 0; from < count; from += CHUNK_ROWS) yield { rows: chunk(from) };
    },
  };
}
