import { SCANNER_BINARY } from './scanner-binary.js';

// The same search in JavaScript takes four times as long, and is then the largest cost of reading a file.

/** How many bytes of whole lines the scanner holds at once. A longer line is left to the plain path. */
export const WINDOW = 128 * 1024;
const RESULTS = WINDOW + 64;
const PAGE = 64 * 1024;

/** The process's one instance of scanner.wat. Whoever fills `bytes` must finish with it before any other code runs. */
export interface Scanner {
  readonly bytes: Buffer;
  readonly view: DataView;
  /** The number of cells, and whether any has a doubled quote. */
  readonly summary: Int32Array;
  /** Cell `i` lies between `fences[i]` and `fences[i + 1]`, quotes and all. */
  readonly fences: Int32Array;
  readonly split: (start: number, delimiter: number) => number;
}

/** The little of WebAssembly that is used. Its types come only with those of the DOM. */
declare const WebAssembly: {
  Memory: new (limits: { initial: number }) => { buffer: ArrayBuffer };
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Pick<Scanner, 'split'> };
};

let instance: Scanner | null | undefined;

/** Null where WebAssembly cannot run, as under `node --jitless`. */
export function scanner(): Scanner | null {
  if (instance !== undefined) return instance;
  try {
    // At worst every byte is a fence.
    const memory = new WebAssembly.Memory({ initial: Math.ceil((RESULTS + 4 * (WINDOW + 3)) / PAGE) });
    const { split } = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(SCANNER_BINARY, 'base64')), { host: { memory, results: RESULTS } }).exports;
    const { buffer } = memory;
    instance = { bytes: Buffer.from(buffer, 0, RESULTS), view: new DataView(buffer), summary: new Int32Array(buffer, RESULTS, 2), fences: new Int32Array(buffer, RESULTS + 8), split };
  } catch {
    instance = null;
  }
  return instance;
}
