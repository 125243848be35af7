import { show, wrap } from '../../core/errors.js';
import type { BufferPool } from './buffer-pool.js';
import type { Step } from './cursor.js';
import type { Tracked } from './entry.js';
import { FileChanged, OpenFile, type Pace } from './open-file.js';

/** The most descriptors that one source holds for reading. */
export const MOST_OPEN = 64;

interface Slot<T> {
  readonly opened: Promise<OpenFile>;
  steps?: AsyncGenerator<Step<T>>;
  /** The offset up to which this file is worth reading before any other. */
  stayUntil?: number;
}

/** Keeps the files used last open, and opens any other again from its entry. */
export class Pool<T> {
  private readonly slots = new Map<Tracked, Slot<T>>();
  private readonly closing = new Set<Promise<void>>();

  constructor(
    private readonly start: (file: Tracked, opened: OpenFile) => AsyncGenerator<Step<T>>,
    /** Whether files are expected to change names between their listing and their opening. */
    private readonly rotating: boolean,
    private readonly buffers: BufferPool,
  ) {}

  /** Whether the file is open, or being opened. */
  has(file: Tracked): boolean {
    return this.slots.has(file);
  }

  /** Opens a file that will be wanted soon, if there is room. */
  warm(file: Tracked): void {
    if (!this.slots.has(file) && this.slots.size + this.closing.size < MOST_OPEN) this.add(file);
  }

  /** Starts reading a file that is open, or being opened, from its start. Any failure comes with its turn. */
  begin(file: Tracked, pace: Pace): void {
    this.slots.get(file)?.opened.then(
      (opened) => opened.begin(pace),
      () => {},
    );
  }

  async next(file: Tracked): Promise<Step<T>> {
    if (!this.slots.has(file)) await this.makeRoom();
    const slot = this.slots.get(file) ?? this.add(file);
    this.slots.delete(file);
    this.slots.set(file, slot);
    try {
      if (!slot.steps) {
        const opened = await slot.opened;
        // Unpacking up to the offset again is paid for by reading on in proportion.
        // Otherwise many gzip files would take quadratic time.
        slot.stayUntil = opened.gzip ? 1.25 * (file.entry?.offset ?? 0) : 0;
        slot.steps = this.start(file, opened);
      }
      return (await slot.steps.next()).value as Step<T>;
    } catch (error) {
      throw error instanceof FileChanged
        ? error
        : wrap(error, 'SOURCE_FAILED', `Cannot read ${show(file.found.path, 300)}`);
    }
  }

  /** Whether to read on in this file even if another is further behind. */
  prefers(file: Tracked): boolean {
    return (file.entry?.offset ?? 0) < (this.slots.get(file)?.stayUntil ?? 0);
  }

  release(file: Tracked): void {
    const slot = this.slots.get(file);
    if (!slot) return;
    this.slots.delete(file);
    const closed = slot.opened
      .then((opened) => Promise.resolve(slot.steps?.return(undefined)).finally(() => opened.close()))
      .catch(() => {}) // Failing to open or close a file that is no longer wanted loses nothing.
      .then(() => void this.closing.delete(closed));
    this.closing.add(closed);
  }

  async close(): Promise<void> {
    for (const file of [...this.slots.keys()]) this.release(file);
    await Promise.all(this.closing);
    this.buffers.clear();
  }

  private async makeRoom(): Promise<void> {
    if (this.slots.size >= MOST_OPEN) this.release(this.slots.keys().next().value!);
    if (this.slots.size + this.closing.size >= MOST_OPEN) await Promise.race(this.closing);
  }

  private add(file: Tracked): Slot<T> {
    const slot = { opened: this.open(file) };
    slot.opened.catch(() => {}); // It is raised when the file's turn comes.
    this.slots.set(file, slot);
    return slot;
  }

  private async open({ found, entry }: Tracked): Promise<OpenFile> {
    const opened = await OpenFile.open(found.path, this.buffers, { readsFirstPiece: !entry?.offset });
    try {
      if ((this.rotating && opened.found.id !== found.id) || (entry?.seen && !(await opened.startsWith(entry))))
        throw new FileChanged(found.path);
      return opened;
    } catch (error) {
      await opened.close();
      throw error;
    }
  }
}
