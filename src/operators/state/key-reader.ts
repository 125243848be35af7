import { compile } from '../../core/compile.js';
import { type Row, select, type Selector, selectorSource } from '../../core/field.js';

/** Gives each row's key: null for no selectors, the value for one, an array for several. The array is reused. */
export type KeyReader = (rows: readonly Row[]) => readonly unknown[];

export function keyReader(selectors: readonly Selector[]): KeyReader {
  const keys: unknown[] = [null];
  const parts = selectors.map((selector, i) => `(${selectorSource(selector, `selector${i}`)} ?? null)`);
  return compile<KeyReader>(
    `(rows) => {
      for (let i = 0; i < rows.length; i++) {
        const row = rows[i];
        keys[i] = ${parts.length > 1 ? `[${parts.join(', ')}]` : (parts[0] ?? 'null')};
      }
      return keys;
    }`,
    { keys, ...Object.fromEntries(selectors.map((selector, i) => [`selector${i}`, selector])) },
    (rows) =>
      rows.map((row) => {
        const values = selectors.map((selector) => select(selector, row) ?? null);
        return values.length > 1 ? values : (values[0] ?? null);
      }),
  );
}

/** One column's value in a key that a reader of `count` selectors gave. */
export function keyPart(key: unknown, index: number, count: number): unknown {
  return count === 1 ? key : (key as unknown[])[index];
}
