import { type Accumulators, EMPTY } from '../../aggregates/accumulators.js';
import { withRoom } from '../../core/arrays.js';
import type { Grid, Slice } from '../../windows/slices.js';
import { PACKET_ROWS, type Piece, PIECE_KEYS } from '../operator.js';
import type { KeyIndex } from '../state/key-index.js';
import type { Keys } from '../state/key-reader.js';
import { TimeQueue } from '../state/time-queue.js';

/** A slice of time that has rows. */
export interface Pane extends Slice {
  /** Its groups, in the order of their first rows. */
  readonly slots: number[];
  /** Key id to slot. Built only if a row comes for a key that already has rows in two later panes. */
  index: Map<number, number> | undefined;
}

const NO_PANE: Pane = { start: NaN, end: NaN, firstEnd: NaN, lastEnd: NaN, slots: [], index: undefined };

/** Which rows are surely not late: those at `from` or later, in a pane none of whose windows `watermark` has closed. */
export interface OnTime {
  readonly from: number;
  readonly watermark: number;
}

/** A slot for each key in each pane. Everything about a group is in typed arrays, so a group is no object. */
export class GroupTable {
  /** Oldest first. */
  readonly panes = new TimeQueue<Pane>();
  /** The same, less those whose windows `firstOpen` has seen closed. */
  private readonly open = new TimeQueue<Pane>();
  /** By slot: the key's id, the pane's start, and whether it changed since the last save. */
  keyIds = new Int32Array(64);
  starts = new Float64Array(64);
  private unsaved = new Uint8Array(64);
  private isStored = false;
  size = 0;
  /** Hears of each key at least once. */
  onKey: ((key: unknown) => void) | undefined;
  onNewPane: ((pane: Pane) => void) | undefined;
  onNewGroup: ((slot: number, pane: Pane) => void) | undefined;
  private readonly byStart = new Map<number, Pane>();
  /** By key id, two numbers: the slot in its newest pane, and that pane's start. */
  private newest = new Float64Array(128);
  /** By key id: the slot in the pane before that. Nearly every row falls in one of the two. */
  private previous = new Int32Array(64);
  /** By row: the key ids that `findSlots` found, or 0. */
  private ids = new Int32Array(0);
  /** The two panes used last, since rows near a boundary alternate between them. */
  private recent: Pane | undefined;
  private earlier: Pane | undefined;

  constructor(
    readonly accumulators: Accumulators,
    readonly grid: Grid,
    readonly keys: KeyIndex,
  ) {}

  /** The pane that holds `time`, if it has rows. */
  findPane(time: number): Pane | undefined {
    const { recent, earlier } = this;
    if (recent !== undefined && time >= recent.start && time < recent.end) return recent;
    const pane =
      earlier !== undefined && time >= earlier.start && time < earlier.end
        ? earlier
        : this.byStart.get(this.grid.sliceAt(time).start);
    if (pane !== undefined) {
      this.earlier = recent;
      this.recent = pane;
    }
    return pane;
  }

  addPane({ start, end, firstEnd, lastEnd }: Slice): Pane {
    const pane: Pane = { start, end, firstEnd, lastEnd, slots: [], index: undefined };
    this.byStart.set(start, pane);
    this.panes.push(start, pane);
    this.open.push(start, pane);
    this.onNewPane?.(pane);
    return pane;
  }

  paneOf(slot: number): Pane {
    return this.findPane(this.starts[slot]!)!;
  }

  /** The oldest pane with a window that ends after `closedTo`. Those before it will not be given again. */
  firstOpen(closedTo: number): Pane | undefined {
    const { open } = this;
    while (open.size > 0 && open.peek()!.lastEnd <= closedTo) open.pop();
    return open.peek();
  }

  sortedPanes(): Pane[] {
    return this.panes.items().sort((a, b) => a.start - b.start);
  }

  /** The key's slot in the pane, made if need be. */
  slotOf(key: unknown, pane: Pane): number {
    this.onKey?.(key);
    return this.slotOfId(this.keys.idOf(key), pane);
  }

  /** As `slotOf`, for a row that the last `findSlots` left `EMPTY`. */
  slotOfRow(keys: Keys, index: number, pane: Pane): number {
    const id = this.ids[index]!;
    return id === 0 ? this.slotOf(keys.at(index), pane) : this.slotOfId(id, pane);
  }

  private slotOfId(id: number, pane: Pane): number {
    if (id >= this.previous.length) {
      this.previous = withRoom(this.previous, id + 1);
      this.newest = withRoom(this.newest, 2 * this.previous.length);
    }
    const newest = this.newest[2 * id]! | 0;
    const start = this.latestStart(id);
    if (newest !== EMPTY && start === pane.start) return newest;
    if (newest === EMPTY || start < pane.start) {
      this.previous[id] = newest;
      this.newest[2 * id + 1] = pane.start;
      return (this.newest[2 * id] = this.add(id, pane));
    }
    const previous = this.previous[id]!;
    if (previous === EMPTY || this.starts[previous]! < pane.start) return (this.previous[id] = this.add(id, pane));
    if (this.starts[previous] === pane.start) return previous;
    pane.index ??= new Map(pane.slots.map((slot) => [this.keyIds[slot]!, slot]));
    return pane.index.get(id) ?? this.add(id, pane);
  }

  /**
   * The usual case of `slotOf`, for many rows: a row that is on time, and whose key's newest group is in one of the two
   * panes used last. Any other row gets `EMPTY`. Returns whether none did.
   */
  findSlots(keys: Keys, times: Float64Array, slots: Int32Array, from: number, to: number, onTime: OnTime): boolean {
    this.ids = withRoom(this.ids, to);
    const { ids, newest } = this;
    this.keys.findAll(keys.parts, ids, from, to);

    const { start: aStart, end: aEnd } = ifOpen(this.recent, onTime);
    const { start: bStart, end: bEnd } = ifOpen(this.earlier, onTime);
    const aFrom = Math.max(aStart, onTime.from);
    const bFrom = Math.max(bStart, onTime.from);
    // No branch depends on what the table holds, so with many keys the processor waits for several loads at once.
    let signs = 0;
    for (let i = from | 0; i < to; i++) {
      const time = times[i]!;
      const at = ids[i]! << 1;
      const start = time >= aFrom && time < aEnd ? aStart : time >= bFrom && time < bEnd ? bStart : NaN;
      const slot = newest[at]! & -(newest[at | 1] === start);
      slots[i] = slot;
      // Only EMPTY sets the sign bit.
      signs |= slot - 1;
    }
    return signs >= 0;
  }

  /** The start of the key's newest pane. */
  latestStart(id: number): number {
    return this.newest[2 * id + 1]!;
  }

  /** Notes that these groups changed, once there has been a save or a load to differ from. */
  touch(slots: Int32Array, from: number, to: number): void {
    const { unsaved } = this;
    if (this.isStored) for (let i = from; i < to; i++) unsaved[slots[i]!] = 1;
  }

  private add(id: number, pane: Pane): number {
    const slot = this.accumulators.allocate();
    if (slot >= this.keyIds.length) {
      this.keyIds = withRoom(this.keyIds, slot + 1);
      this.starts = withRoom(this.starts, slot + 1);
      this.unsaved = withRoom(this.unsaved, slot + 1);
    }
    this.keyIds[slot] = id;
    this.starts[slot] = pane.start;
    pane.slots.push(slot);
    pane.index?.set(id, slot);
    this.size++;
    this.onNewGroup?.(slot, pane);
    return slot;
  }

  keyOf(slot: number): unknown {
    return this.keys.values[this.keyIds[slot]!];
  }

  /** Whether all windows of some pane end by `freedTo`. */
  canFree(freedTo: number): boolean {
    return this.panes.size > 0 && this.panes.peek()!.lastEnd <= freedTo;
  }

  /** Removes such panes, with pauses in a large one. `onRemove` hears of each group before it goes. */
  *free(freedTo: number, onRemove?: (slot: number) => void): Iterable<void> {
    this.firstOpen(freedTo);
    while (this.canFree(freedTo)) {
      const { start, slots } = this.panes.pop();
      this.byStart.delete(start);
      this.recent = this.earlier = undefined;
      for (let from = 0; from < slots.length; from += PACKET_ROWS) {
        if (from > 0) yield;
        this.removeSome(slots, from, onRemove);
      }
    }
  }

  private removeSome(slots: readonly number[], from: number, onRemove: ((slot: number) => void) | undefined): void {
    for (let i = from, to = Math.min(from + PACKET_ROWS, slots.length); i < to; i++) {
      onRemove?.(slots[i]!);
      this.remove(slots[i]!);
    }
  }

  /** Panes go oldest first, so a key's newest group is its last. */
  private remove(slot: number): void {
    const id = this.keyIds[slot]!;
    if (this.previous[id] === slot) this.previous[id] = EMPTY;
    else if (this.newest[2 * id] === slot) {
      this.newest[2 * id] = EMPTY;
      this.keys.remove(id);
    }
    this.accumulators.release(slot);
    this.size--;
  }

  *save(full: boolean): Iterable<Piece> {
    let slots: number[] = [];
    full ||= !this.isStored;
    this.isStored = true;
    for (const pane of this.sortedPanes()) {
      for (let from = 0; from < pane.slots.length;) {
        from = this.gatherUnsaved(pane, from, full, slots);
        if (slots.length < PIECE_KEYS) continue;
        yield this.pieceOf(slots);
        slots = [];
      }
    }
    if (slots.length > 0) yield this.pieceOf(slots);
  }

  private gatherUnsaved({ slots }: Pane, from: number, full: boolean, into: number[]): number {
    const { unsaved } = this;
    for (; from < slots.length && into.length < PIECE_KEYS; from++) {
      const slot = slots[from]!;
      if (full || unsaved[slot] === 1) into.push(slot);
      unsaved[slot] = 0;
    }
    return from;
  }

  /** The header lists runs of groups: a pane's start, then how many. */
  private pieceOf(slots: readonly number[]): Piece {
    const runs: number[] = [];
    for (const slot of slots) {
      if (runs[runs.length - 2] === this.starts[slot]) runs[runs.length - 1]!++;
      else runs.push(this.starts[slot]!, 1);
    }
    return {
      header: runs,
      keys: slots.map((slot) => this.keyOf(slot)),
      columns: this.accumulators.stored.map((column) => slots.map((slot) => column.save(slot))),
    };
  }

  loaded(): void {
    this.isStored = true;
  }

  load({ header, keys, columns }: Piece): void {
    const runs = header as number[];
    const slots = new Int32Array(keys!.length);
    for (let run = 0, i = 0; run < runs.length; run += 2) {
      const pane = this.findPane(runs[run]!) ?? this.addPane(this.grid.sliceAt(runs[run]!));
      for (const end = i + runs[run + 1]!; i < end; i++) slots[i] = this.slotOf(keys![i], pane);
    }
    this.accumulators.loading.forEach((column, c) => {
      if (column === undefined) return;
      const states = columns![c]!;
      for (let i = 0; i < slots.length; i++) column.load(slots[i]!, states[i]);
    });
  }
}

function ifOpen(pane: Pane | undefined, { watermark }: OnTime): Pane {
  return pane !== undefined && pane.firstEnd > watermark ? pane : NO_PANE;
}
