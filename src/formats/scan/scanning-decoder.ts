import type { Arena } from '../../core/columns/arena.js';
import type { Decoded, Decoder } from '../../core/format.js';
import type { Plan } from './plan.js';
import type { Scan } from './scan.js';

/** A decoder whose bytes may be scanned before their turn, and whose rows may be lent. */
export interface ScanningDecoder<T> extends Decoder<T> {
  /**
   * Call it first. The caller will be done with each result before it resets the arena or changes the bytes that it
   * pushed, so a result may lie in both.
   */
  lendFrom(arena: Arena): void;
  /** Whether the scanner alone read nearly all rows of the last push. The same input always gives the same answer. */
  readonly wasQuick: boolean;
  /** The plan to scan coming bytes with, once there is one. It stays right for the rest of the input. */
  scanPlan(): Plan | undefined;
  /** As `push`. The scan is of these bytes, and is used if they turn out to start with a row. */
  pushScanned(bytes: Uint8Array, scan: Scan | undefined): Decoded<T>;
}

/** One whose `push` a user has replaced must get all its bytes that way, and may keep what it gives. */
export function isScanning<T>(decoder: Decoder<T>): decoder is ScanningDecoder<T> {
  return 'pushScanned' in decoder && !Object.hasOwn(decoder, 'push');
}
