import { withRoom } from '../../core/arrays.js';
import { type Key, keyOf } from '../../core/key.js';
import { hashOf, TupleIds } from './tuple-ids.js';

// Whole numbers below this are looked up in an array, of at most 12 MB.
const DIRECT_LIMIT = 1 << 21;

/** Gives each key in use a small id, from 1, and reuses the ids of keys that are gone. Keys are equal when `keyOf` says so. */
export class KeyIndex {
  /** The key behind each id, as the first row had it. */
  readonly values: unknown[] = [null];
  /** What each id is filed under: its `Key`, or for a tuple its hash. Kept, because a user may change an object later. */
  private readonly filed: Key[] = [null];
  private readonly ids = new Map<Key, number>();
  private direct = new Int32Array(0);
  private readonly tuples = new TupleIds(this.values);
  private readonly free: number[] = [];

  /** `hasTuples`: each key is an array that was made for this index. */
  constructor(private readonly hasTuples: boolean) {}

  idOf(value: unknown): number {
    if (isDirect(value)) return (value < this.direct.length && this.direct[value]!) || this.addKey(value, value);
    const hash = this.hasTuples ? hashOf(value as unknown[]) : undefined;
    if (hash !== undefined) return this.tuples.get(value as unknown[], hash) || this.addTuple(hash, value);
    const key = keyOf(value);
    return this.ids.get(key) ?? this.addKey(key, value);
  }

  /** Fills `ids` with those of the keys that are in use, and 0 for the others. */
  findAll(values: readonly unknown[], ids: Int32Array, from: number, to: number): void {
    const { direct } = this;
    const ofNull = this.ids.get(null) ?? 0;
    for (let i = from; i < to; i++) {
      const value = values[i];
      ids[i] = isDirect(value) ? (value < direct.length ? direct[value]! : 0) : value === null ? ofNull : this.find(value);
    }
  }

  private find(value: unknown): number {
    const hash = this.hasTuples ? hashOf(value as unknown[]) : undefined;
    return hash === undefined ? (this.ids.get(keyOf(value)) ?? 0) : this.tuples.get(value as unknown[], hash);
  }

  remove(id: number): void {
    const filed = this.filed[id];
    if (this.hasTuples && typeof filed === 'number') this.tuples.delete(id, filed);
    else if (isDirect(filed)) this.direct[filed] = 0;
    else this.ids.delete(filed as Key);
    this.filed[id] = this.values[id] = null;
    this.free.push(id);
  }

  private addKey(key: Key, value: unknown): number {
    const id = this.newId(key, value);
    if (isDirect(key)) (this.direct = withRoom(this.direct, key + 1))[key] = id;
    else this.ids.set(key, id);
    return id;
  }

  private addTuple(hash: number, value: unknown): number {
    const id = this.newId(hash, value);
    this.tuples.add(id, hash);
    return id;
  }

  private newId(filed: Key, value: unknown): number {
    const id = this.free.pop() ?? this.values.length;
    this.filed[id] = filed;
    this.values[id] = value;
    return id;
  }
}

function isDirect(value: unknown): value is number {
  return typeof value === 'number' && (value & (DIRECT_LIMIT - 1)) === value;
}
