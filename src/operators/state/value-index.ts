import { withRoom } from '../../core/arrays.js';
import { type Dictionary, PRESENT, type TextVector, valueAt, type Vector } from '../../core/columns/vector.js';
import { type Key, keyOf } from '../../core/key.js';
import { TextIds } from './text-ids.js';

// Whole numbers below this are looked up in an array, of at most 12 MB.
const DIRECT_LIMIT = 1 << 21;

/** The `KeyIndex` for keys of one part, or of none. */
export class ValueIndex {
  readonly values: unknown[] = [null];
  /** What each id is filed under in `others`. It is kept, because a user may change an object later. */
  private readonly filed: Key[] = [null];
  private direct = new Int32Array(0);
  private readonly texts = new TextIds(this.values);
  private readonly others = new Map<Key, number>();
  private readonly free: number[] = [];
  /** By id: how often it has been given up. */
  private generations = new Int32Array(1);
  /** For each entry of a dictionary, two numbers: the id that was found for it, and that id's generation then. */
  private readonly translations = new WeakMap<Dictionary, Int32Array>();

  idOf(value: unknown): number {
    return this.find(value) || this.add(value);
  }

  findAll(parts: readonly Vector[], ids: Int32Array, from: number, to: number): void {
    const vector = parts[0];
    if (vector === undefined) ids.fill(this.find(null), from, to);
    else if (vector.kind === 'text') this.findTexts(vector, ids, from, to);
    else if (vector.kind === 'number') this.findNumbers(vector.values, ids, from, to);
    else if (vector.kind === 'plain') this.texts.getAll(vector.values, ids, from, to, (value) => this.find(value));
    else for (let i = from; i < to; i++) ids[i] = this.find(valueAt(vector, i));

    if (!vector?.gaps) return;
    const { gaps } = vector;
    const ofNull = this.find(null);
    for (let i = from; i < to; i++) if (gaps[i] !== PRESENT) ids[i] = ofNull;
  }

  remove(id: number): void {
    const value = this.values[id];
    if (isDirect(value)) this.direct[value] = 0;
    else if (typeof value === 'string') this.texts.delete(value);
    else this.others.delete(this.filed[id] as Key);
    this.filed[id] = null;
    this.values[id] = null;
    this.generations[id]!++;
    this.free.push(id);
  }

  /** Looks a text up only if its entry in the dictionary has no id yet, or one that has been given up since. */
  private findTexts({ values, gaps, dictionary }: TextVector, ids: Int32Array, from: number, to: number): void {
    const { generations } = this;
    const known = withRoom(this.translations.get(dictionary) ?? new Int32Array(0), 2 * dictionary.length);
    this.translations.set(dictionary, known);
    for (let i = from | 0; i < to; i++) {
      if (gaps !== undefined && gaps[i] !== PRESENT) continue;
      const at = values[i]! << 1;
      const id = known[at]!;
      if (id !== 0 && generations[id] === known[at | 1]) ids[i] = id;
      else ids[i] = this.translate(dictionary, values[i]!, known) | 0;
    }
  }

  private translate(dictionary: Dictionary, entry: number, known: Int32Array): number {
    const id = this.texts.get(dictionary[entry]!);
    known[2 * entry] = id;
    known[2 * entry + 1] = this.generations[id]!;
    return id;
  }

  private findNumbers(numbers: Float64Array, ids: Int32Array, from: number, to: number): void {
    const { direct, others } = this;
    for (let i = from; i < to; i++) {
      const number = numbers[i]!;
      if (isDirect(number)) ids[i] = number < direct.length ? direct[number | 0]! : 0;
      else ids[i] = others.get(number) ?? 0;
    }
  }

  /** 0 for a key that is not in use. */
  find(value: unknown): number {
    if (isDirect(value)) return value < this.direct.length ? this.direct[value]! : 0;
    if (typeof value === 'string') return this.texts.get(value);
    return this.others.get(keyOf(value)) ?? 0;
  }

  private add(value: unknown): number {
    const id = this.free.pop() ?? this.values.length;
    this.values[id] = value;
    this.filed[id] = null;
    this.generations = withRoom(this.generations, id + 1);
    if (isDirect(value)) {
      this.direct = withRoom(this.direct, value + 1);
      this.direct[value] = id;
    } else if (typeof value === 'string') {
      this.texts.add(value, id);
    } else {
      this.filed[id] = keyOf(value);
      this.others.set(this.filed[id], id);
    }
    return id;
  }
}

function isDirect(value: unknown): value is number {
  return typeof value === 'number' && (value & (DIRECT_LIMIT - 1)) === value;
}
