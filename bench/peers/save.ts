import { mkdirSync, writeFileSync } from 'node:fs';
import { chart } from './chart.js';
import type { Results } from './results.js';

const IMAGES = new URL('../../docs/images/', import.meta.url);

export function save(results: Results): void {
  writeFileSync(new URL('results.json', import.meta.url), `${JSON.stringify(results, null, 2)}\n`);
  mkdirSync(IMAGES, { recursive: true });
  writeFileSync(new URL('peers.svg', IMAGES), chart(results));
  console.error('Wrote bench/peers/results.json and docs/images/peers.svg.');
}
