import { withRoom } from '../../core/arrays.js';
import { type Key, keyOf } from '../../core/key.js';

// Whole numbers below this are looked up in an array, of at most 8 MB.
const DIRECT_LIMIT = 1 << 21;

/** Gives each key in use a small id, from 1, and reuses the ids of keys that are gone. */
export class KeyIndex {
  /** The key behind each id, as the first row had it. */
  readonly values: unknown[] = [null];
  private readonly keys: Key[] = [null];
  private readonly ids = new Map<Key, number>();
  private direct = new Int32Array(0);
  private readonly free: number[] = [];

  idOf(value: unknown): number {
    if (isDirect(value)) return (value < this.direct.length && this.direct[value]!) || this.add(value, value);
    const key = keyOf(value);
    return this.ids.get(key) ?? this.add(key, value);
  }

  remove(id: number): void {
    const key = this.keys[id];
    if (isDirect(key)) this.direct[key] = 0;
    else this.ids.delete(key as Key);
    this.keys[id] = this.values[id] = null;
    this.free.push(id);
  }

  private add(key: Key, value: unknown): number {
    const id = this.free.pop() ?? this.values.length;
    this.keys[id] = key;
    this.values[id] = value;
    if (isDirect(key)) (this.direct = withRoom(this.direct, key + 1))[key] = id;
    else this.ids.set(key, id);
    return id;
  }
}

function isDirect(value: unknown): value is number {
  return typeof value === 'number' && (value & (DIRECT_LIMIT - 1)) === value;
}
