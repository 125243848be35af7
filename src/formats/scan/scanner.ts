import { Arena } from '../../core/columns/arena.js';
import { CR } from '../text/block.js';
import { copyInto, latin1Bytes, viewOf } from '../text/bytes.js';
import { INPUT, MOST_INPUT, PLAN, RESULT } from './layout.js';
import type { Plan, Purpose } from './plan.js';
import { Scan } from './scan.js';
import { SCANNER_BINARY } from './scanner-binary.js';

/** The little of WebAssembly that is used. Its types come only with those of the DOM. */
declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object) => { exports: Exports };
};

interface Exports {
  readonly memory: { readonly buffer: ArrayBuffer };
  begin(): void;
  feed(left: number): number;
  finish(): number;
}

/** An instance of the code in `assembly/`, with the strings of its dictionary. */
class Scanner {
  private readonly exports: Exports;
  private readonly memory: Uint8Array;
  private dictionary: unknown[] = [];

  constructor(module: object) {
    this.exports = new WebAssembly.Instance(module).exports;
    this.memory = viewOf(new Uint8Array(this.exports.memory.buffer));
  }

  scan(plan: Plan, bytes: Uint8Array, arena: Arena): Scan {
    this.memory.set(plan.bytes, PLAN);
    this.exports.begin();
    for (let at = 0, taken = 1; at < bytes.length && taken > 0; at += taken) {
      copyInto(this.memory, INPUT, bytes.subarray(at, at + MOST_INPUT));
      taken = this.exports.feed(bytes.length - at);
    }
    const size = this.exports.finish();
    const scan = new Scan(arena.copyOf(this.memory.subarray(RESULT, RESULT + size)), this.dictionary);
    this.dictionary = scan.cells.dictionary as unknown[];
    return scan;
  }
}

/** Whole objects make a large result, and large allocations take new pages from the system each time. */
const BYTES_PER_SCAN: Readonly<Record<Purpose, number>> = { columns: Infinity, objects: 96 * 1024 };

let module: object | undefined;
/** Each reserves gigabytes of address space, so all inputs of a process share them. Null where they cannot run. */
let scanners: Partial<Record<Purpose, Scanner>> | null = {};
let isAllowed = true;

/** Lets tests hold the scanner equal to the plain path. */
export function allowScanner(allow: boolean): void {
  isAllowed = allow;
}

/** The compiled scanner. It throws where WebAssembly is absent or forbidden. */
export function scannerModule(): object {
  return (module ??= new WebAssembly.Module(latin1Bytes(atob(SCANNER_BINARY))));
}

function scannerFor(purpose: Purpose): Scanner | undefined {
  if (!isAllowed || scanners === null) return undefined;
  try {
    return (scanners[purpose] ??= new Scanner(scannerModule()));
  } catch {
    scanners = null;
    return undefined;
  }
}

/** False under `node --jitless`, or where a content security policy forbids WebAssembly. */
export function canScan(): boolean {
  return scannerFor('columns') !== undefined;
}

/** Scans whole lines from the start of the bytes, and perhaps not all. Undefined if it cannot scan even one. */
export function scanLines(plan: Plan, bytes: Uint8Array, arena = new Arena()): Scan | undefined {
  const scan = scannerFor(plan.purpose)?.scan(plan, upTo(BYTES_PER_SCAN[plan.purpose], bytes), arena);
  return scan?.lines === 0 ? undefined : scan;
}

/** It never parts a CR from its LF. */
function upTo(limit: number, bytes: Uint8Array): Uint8Array {
  if (bytes.length <= limit) return bytes;
  return bytes.subarray(0, bytes[limit - 1] === CR ? limit - 1 : limit);
}
