// Differs from run to run, so that nobody can prepare keys that collide. No result depends on it.
const SEED = (Math.random() * 2 ** 32) | 0;

const float = new Float64Array(1);
const floatBits = new Int32Array(float.buffer);

/** The hash of a key of several columns, or undefined if one is not text, a number, a boolean or null. */
export function hashOf(tuple: readonly unknown[]): number | undefined {
  let hash = SEED;
  for (let i = 0; i < tuple.length; i++) {
    const part = tuple[i];
    if (typeof part === 'string') {
      for (let at = 0; at < part.length; at++) hash = Math.imul(hash ^ part.charCodeAt(at), 0x9e3779b1);
    } else if (typeof part === 'number') {
      if ((part | 0) === part) hash ^= part;
      else if (part === part) {
        float[0] = part;
        hash = Math.imul(hash ^ floatBits[0]!, 0x9e3779b1) ^ floatBits[1]!;
      }
    } else if (part === true) hash ^= 1;
    else if (part !== false && part !== null && part !== undefined) return undefined;
    hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) + 1;
    hash ^= hash >>> 13;
  }
  return hash;
}

/** Finds the ids of keys of several columns without building a string for each row: a hash table with linear probing. */
export class TupleIds {
  /** Pairs of an id, or 0 for a free cell, and its hash. */
  private cells = new Int32Array(32);
  private size = 0;

  /** `tuples` holds the key of each id. */
  constructor(private readonly tuples: readonly unknown[]) {}

  /** 0 if the key is not there. */
  get(tuple: readonly unknown[], hash: number): number {
    const { cells } = this;
    const mask = cells.length - 2;
    for (let at = hash & mask; cells[at] !== 0; at = (at + 2) & mask) {
      if (cells[at + 1] === hash && equal(this.tuples[cells[at]!] as unknown[], tuple)) return cells[at]!;
    }
    return 0;
  }

  add(id: number, hash: number): void {
    if (++this.size * 3 > this.cells.length) {
      const old = this.cells;
      this.cells = new Int32Array(2 * old.length);
      for (let at = 0; at < old.length; at += 2) if (old[at] !== 0) this.place(old[at]!, old[at + 1]!);
    }
    this.place(id, hash);
  }

  /** Closes the gap by moving back each later entry that would otherwise be cut off from its home. */
  delete(id: number, hash: number): void {
    const { cells } = this;
    const mask = cells.length - 2;
    let gap = hash & mask;
    while (cells[gap] !== id) gap = (gap + 2) & mask;
    for (let at = (gap + 2) & mask; cells[at] !== 0; at = (at + 2) & mask) {
      if (((at - (cells[at + 1]! & mask)) & mask) < ((at - gap) & mask)) continue;
      cells[gap] = cells[at]!;
      cells[gap + 1] = cells[at + 1]!;
      gap = at;
    }
    cells[gap] = 0;
    this.size--;
  }

  private place(id: number, hash: number): void {
    const { cells } = this;
    const mask = cells.length - 2;
    let at = hash & mask;
    while (cells[at] !== 0) at = (at + 2) & mask;
    cells[at] = id;
    cells[at + 1] = hash;
  }
}

function equal(a: readonly unknown[], b: readonly unknown[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i] && !Object.is(a[i] ?? null, b[i] ?? null)) return false;
  return true;
}
