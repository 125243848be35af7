import { withRoom } from '../../core/arrays.js';
import type { Key } from '../../core/key.js';
import type { Piece } from '../operator.js';
import { KeyedState } from '../state/keyed-state.js';
import { ValueIndex } from '../state/value-index.js';
import type { KeyAttempts } from './attempt.js';
import type { Matcher } from './matcher.js';
import { restoreKey, saveKey } from './saved-attempts.js';

/**
 * The keys that have attempts. With many keys, each object that a row leads to is a wait for memory, and most rows
 * change nothing. So a key has a small id, by which an array says what its attempts wait for.
 */
export class Owners {
  private readonly state = new KeyedState<KeyAttempts>();
  private readonly index = new ValueIndex();
  private readonly byId: (KeyAttempts | undefined)[] = [undefined];
  private awaited: Int32Array;

  constructor(private readonly matcher: Matcher) {
    this.awaited = Int32Array.of(matcher.awaitedBy([]));
  }

  /** 0 for a key that has no attempts. */
  idOf(key: Key): number {
    return this.index.find(key);
  }

  at(id: number): KeyAttempts | undefined {
    return this.byId[id];
  }

  /** `Matcher.awaitedBy` for its live attempts. */
  awaitedAt(id: number): number {
    return this.awaited[id]!;
  }

  /** Call it whenever a key's attempts have changed, and it still has some. */
  put(owner: KeyAttempts): void {
    const id = this.index.idOf(owner.key);
    if (this.byId[id] === owner) this.state.touch(owner.key);
    else this.state.set(owner.key, owner);
    this.file(id, owner);
  }

  delete({ key }: KeyAttempts): void {
    const id = this.idOf(key);
    this.byId[id] = undefined;
    this.index.remove(id);
    this.state.delete(key);
  }

  save(full: boolean): Iterable<Piece> {
    return this.state.save(full, saveKey);
  }

  load(piece: Piece): void {
    this.state.load(piece);
  }

  /** Call it after the last `load`. */
  restore(): ReadonlyMap<Key, KeyAttempts> {
    this.state.decode(restoreKey);
    for (const [key, owner] of this.state.entries) this.file(this.index.idOf(key), owner);
    return this.state.entries;
  }

  private file(id: number, owner: KeyAttempts): void {
    this.byId[id] = owner;
    this.awaited = withRoom(this.awaited, id + 1);
    this.awaited[id] = this.matcher.awaitedBy(owner.live);
  }
}
