import { createRequire } from 'node:module';
import type IconvLite from 'iconv-lite';
import type Papaparse from 'papaparse';

// Importing these two takes about as long as Node takes to start, and decoders are synchronous, so each is required on first use.

let iconvLite: typeof IconvLite | undefined;
let papaparse: typeof Papaparse | undefined;

export function iconv(): typeof IconvLite {
  return (iconvLite ??= createRequire(import.meta.url)('iconv-lite') as typeof IconvLite);
}

export function papa(): typeof Papaparse {
  return (papaparse ??= createRequire(import.meta.url)('papaparse') as typeof Papaparse);
}
