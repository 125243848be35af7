/** Items by time, and by `order` (by default that of arrival) among equal times. */
export class TimeQueue<T> {
  // Most items come in time order, and wait in a plain queue. The rest go to a binary heap.
  private readonly queue = new Entries<T>();
  private head = 0;
  private readonly heap = new Entries<T>();
  private arrivals = 0;
  /** The earliest time, or `Infinity` when empty. */
  next = Infinity;

  get size(): number {
    return this.queue.items.length - this.head + this.heap.items.length;
  }

  /** Whether an item's time is at or before `watermark`. */
  isDue(watermark: number): boolean {
    return this.next <= watermark && this.size > 0;
  }

  push(time: number, item: T, order = this.arrivals++): void {
    const { queue, heap } = this;
    if (time < this.next) this.next = time;
    if (queue.items.length === this.head || queue.precedes(queue.items.length - 1, time, order)) return queue.set(queue.items.length, time, order, item);
    let at = heap.items.length;
    for (let parent = (at - 1) >> 1; at > 0 && !heap.precedes(parent, time, order); at = parent, parent = (at - 1) >> 1) heap.move(at, parent);
    heap.set(at, time, order, item);
  }

  peek(): T | undefined {
    return this.heapIsFirst() ? this.heap.items[0] : this.queue.items[this.head];
  }

  pop(): T {
    const item = this.heapIsFirst() ? this.popHeap() : this.popQueue();
    const { queue, heap, head } = this;
    this.next = Math.min(head < queue.items.length ? queue.times[head]! : Infinity, heap.items.length > 0 ? heap.times[0]! : Infinity);
    return item;
  }

  /** All items, in no order. */
  items(): T[] {
    return this.queue.items.slice(this.head).concat(this.heap.items) as T[];
  }

  private heapIsFirst(): boolean {
    const { queue, heap, head } = this;
    return heap.items.length > 0 && (head === queue.items.length || heap.precedes(0, queue.times[head]!, queue.orders[head]!));
  }

  private popQueue(): T {
    const { times, orders, items } = this.queue;
    const item = items[this.head]!;
    items[this.head++] = undefined;
    if (this.head >= 1024 && this.head * 2 >= items.length) {
      for (const array of [times, orders, items]) array.splice(0, this.head);
      this.head = 0;
    }
    return item;
  }

  private popHeap(): T {
    const { heap } = this;
    const first = heap.items[0]!;
    const time = heap.times.pop()!;
    const order = heap.orders.pop()!;
    const item = heap.items.pop();
    const size = heap.items.length;
    let at = 0;
    for (let child = 1; child < size; at = child, child = 2 * at + 1) {
      if (child + 1 < size && heap.precedes(child + 1, heap.times[child]!, heap.orders[child]!)) child++;
      if (!heap.precedes(child, time, order)) break;
      heap.move(at, child);
    }
    if (size > 0) heap.set(at, time, order, item);
    return first;
  }
}

class Entries<T> {
  readonly times: number[] = [];
  readonly orders: number[] = [];
  readonly items: (T | undefined)[] = [];

  precedes(at: number, time: number, order: number): boolean {
    const own = this.times[at]!;
    return own < time || (own === time && this.orders[at]! < order);
  }

  set(at: number, time: number, order: number, item: T | undefined): void {
    this.times[at] = time;
    this.orders[at] = order;
    this.items[at] = item;
  }

  move(to: number, from: number): void {
    this.set(to, this.times[from]!, this.orders[from]!, this.items[from]);
  }
}
