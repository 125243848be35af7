import type { Format } from '../core/format.js';
import { lineFormat } from './line-format.js';

/** Plain text: each line is a row. */
export function lines(): Format<string> {
  return { name: 'lines', extension: 'txt', spec: { kind: 'lines', options: {} }, ...lineFormat<string>((text) => text, String) };
}
