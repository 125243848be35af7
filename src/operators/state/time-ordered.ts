/** Items in order of time and then of arrival, which mostly join at the end and leave from the front. */
export class TimeOrdered<T extends { readonly time: number }> {
  /** Valid from `indexAt(-Infinity)` on. */
  items: (T | undefined)[] = NOTHING;
  private head = 0;

  get isEmpty(): boolean {
    return this.head === this.items.length;
  }

  /** The index of the first item at or after `time`. */
  indexAt(time: number): number {
    let [low, high] = [this.head, this.items.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.items[middle]!.time < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  insert(item: T): void {
    if (this.isEmpty) {
      // Most keys never hold a second item, and an array that is pushed to reserves room for 16.
      this.items = [item];
      this.head = 0;
    } else if (this.items[this.items.length - 1]!.time <= item.time) this.items.push(item);
    else this.items.splice(this.indexAt(item.time + 1), 0, item);
  }

  shift(): void {
    this.items[this.head++] = undefined;
    if (this.head < 16 || this.head * 2 < this.items.length) return;
    this.items = this.items.slice(this.head);
    this.head = 0;
  }

  /** Moves whichever side of the gap is shorter. */
  remove(from: number, to: number): void {
    if (from - this.head >= this.items.length - to) return void this.items.splice(from, to - from);
    const head = this.head + to - from;
    this.items.copyWithin(head, this.head, from).fill(undefined, this.head, head);
    this.head = head - 1;
    this.shift();
  }

  toArray(): T[] {
    return this.items.slice(this.head) as T[];
  }
}

const NOTHING: never[] = [];
