import { withRoom } from '../../core/arrays.js';
import { type Key, keyOf } from '../../core/key.js';
import { TextIds } from './text-ids.js';
import { hashOf, TupleIds } from './tuple-ids.js';

// Whole numbers below this are looked up in an array, of at most 12 MB.
const DIRECT_LIMIT = 1 << 21;

/** Gives each key in use a small id, from 1, and reuses the ids of keys that are gone. Keys are equal when `keyOf` says so. */
export class KeyIndex {
  /** The key behind each id, as the first row had it. */
  readonly values: unknown[] = [null];
  /** What each id is filed under: its `Key`, or for a tuple its hash. Kept, because a user may change an object later. */
  private readonly filed: Key[] = [null];
  private direct = new Int32Array(0);
  private readonly texts = new TextIds(this.values);
  private readonly tuples = new TupleIds(this.values);
  private readonly others = new Map<Key, number>();
  private readonly free: number[] = [];

  /** `hasTuples`: each key is an array that was made for this index. */
  constructor(private readonly hasTuples: boolean) {}

  idOf(value: unknown): number {
    return this.find(value) || this.add(value);
  }

  /** Fills `ids` with those of the keys that are in use, and 0 for the others. */
  findAll(values: readonly unknown[], ids: Int32Array, from: number, to: number): void {
    const { direct, texts } = this;
    const ofNull = this.others.get(null) ?? 0;
    for (let i = from; i < to; i++) {
      const value = values[i];
      if (isDirect(value)) ids[i] = value < direct.length ? direct[value]! : 0;
      else ids[i] = typeof value === 'string' ? texts.get(value) : value === null ? ofNull : this.find(value);
    }
  }

  remove(id: number): void {
    const [value, filed] = [this.values[id], this.filed[id]];
    if (isDirect(value)) this.direct[value] = 0;
    else if (typeof value === 'string') this.texts.delete(value);
    else if (this.hasTuples && typeof filed === 'number') this.tuples.delete(id, filed);
    else this.others.delete(filed as Key);
    this.filed[id] = this.values[id] = null;
    this.free.push(id);
  }

  private find(value: unknown): number {
    if (isDirect(value)) return value < this.direct.length ? this.direct[value]! : 0;
    if (typeof value === 'string') return this.texts.get(value);
    const hash = this.hashOf(value);
    return hash === undefined ? (this.others.get(keyOf(value)) ?? 0) : this.tuples.get(value as unknown[], hash);
  }

  private add(value: unknown): number {
    const hash = this.hashOf(value);
    const filed = isDirect(value) || typeof value === 'string' ? null : (hash ?? keyOf(value));
    const id = this.free.pop() ?? this.values.length;
    this.filed[id] = filed;
    this.values[id] = value;
    if (isDirect(value)) (this.direct = withRoom(this.direct, value + 1))[value] = id;
    else if (typeof value === 'string') this.texts.add(value, id);
    else if (hash === undefined) this.others.set(filed, id);
    else this.tuples.add(id, hash);
    return id;
  }

  private hashOf(value: unknown): number | undefined {
    return this.hasTuples ? hashOf(value as unknown[]) : undefined;
  }
}

function isDirect(value: unknown): value is number {
  return typeof value === 'number' && (value & (DIRECT_LIMIT - 1)) === value;
}
