import { extendChunk } from '../../core/columns/chunk.js';
import { show, TidemarkError } from '../../core/errors.js';
import type { SourceChunk, SourceContext, SourceReader } from '../../core/source.js';
import { BufferPool } from './buffer-pool.js';
import { Cursor, type Step, type WayToDecode } from './cursor.js';
import type { Tracked } from './entry.js';
import { LastLines } from './last-line.js';
import { Ledger } from './ledger.js';
import { FileChanged, LARGE, type OpenFile } from './open-file.js';
import { inOrder } from './order.js';
import { rowsPerPiece } from './pieces.js';
import { MOST_OPEN, Pool } from './pool.js';
import { Queue } from './queue.js';
import { countOf, slice } from './results.js';
import { ScanThreads } from './scan-threads.js';
import type { Settings } from './settings.js';
import { Watcher } from './watcher.js';
import { wholeFileSteps } from './whole-file.js';

/** Files are opened in bursts of half as many, which wake the thread pool far less often than one at a time. */
const OPEN_AHEAD = 32;

export function readFiles<T>(settings: Settings<T>, context: SourceContext): SourceReader<T> {
  const watcher = settings.watch ? new Watcher(context) : undefined;
  const reading = new Reading(settings, context, watcher);
  return { [Symbol.asyncIterator]: () => reading.chunks(), ...(watcher && { caughtUp: () => watcher.caughtUp() }) };
}

/**
 * Reads in rounds: list the files, then read each that has something new up to its end. Without `watch` there is one
 * round.
 */
class Reading<T> {
  private readonly ledger: Ledger;
  private readonly pool: Pool<T>;
  private readonly lastLines: LastLines;
  private readonly way: WayToDecode<T>;
  private readonly partitioned: boolean;

  constructor(
    private readonly settings: Settings<T>,
    private readonly context: SourceContext,
    private readonly watcher: Watcher | undefined,
  ) {
    const { needs, arena } = context;
    const threads = (context.threads ?? 1) > 1 ? new ScanThreads(context) : undefined;
    const buffers = new BufferPool({ isShared: threads !== undefined });
    this.partitioned = settings.order === 'eventTime';
    this.ledger = new Ledger(settings, context);
    this.pool = new Pool((file, opened) => this.stepsOf(file, opened), settings.watch, buffers);
    this.lastLines = new LastLines(settings.settleMs, context);
    const pace = { rowsPerPiece: rowsPerPiece(needs, { takesTurns: this.partitioned }), ahead: threads?.ahead ?? 0 };
    this.way = { format: settings.format, needs, arena, threads, pace };
  }

  async *chunks(): AsyncGenerator<SourceChunk<T>> {
    const { watcher, context } = this;
    try {
      await watcher?.start(this.settings.paths);
      while (!context.signal.aborted) {
        watcher?.listing();
        const began = performance.now();
        const { files, vacated } = await this.ledger.scan();
        const listingMs = performance.now() - began;
        const complete = yield* this.round(this.due(files), vacated);
        await this.pool.close();
        if (!watcher) return;
        if (complete)
          await watcher.rest(
            listingMs,
            files.reduce((soonest, file) => Math.min(soonest, this.lastLines.retryAt(file)), Infinity),
          );
      }
    } finally {
      await Promise.all([this.pool.close(), watcher?.close(), this.way.threads?.close()]);
    }
  }

  /**
   * A file that was broken off comes first, so that a restart changes no order, and the rest of a rotated log before
   * its successor.
   */
  private due(files: readonly Tracked[]): Tracked[] {
    const now = Date.now();
    const hasMore = (file: Tracked): boolean =>
      file.entry?.end ? file.found.size > file.entry.seen || this.lastLines.retryAt(file) <= now : file.found.size > 0;
    const stage = ({ entry }: Tracked): number => (!entry ? 2 : entry.end ? 1 : 0);
    return inOrder(files.filter(hasMore), this.settings.order).sort((a, b) => stage(a) - stage(b));
  }

  /** Returns whether it read everything. If not, the files must be listed again at once. */
  private async *round(files: readonly Tracked[], vacated: readonly string[]): AsyncGenerator<SourceChunk<T>, boolean> {
    const { context, ledger, pool, partitioned } = this;
    const { filesPerBatch, order } = this.settings;
    const batched = context.wholeBatches || filesPerBatch !== Infinity;
    const queue = new Queue(files, (file) => (partitioned ? context.eventTimeOf(file.found.path) : 0));
    const glance = partitioned && files.length > MOST_OPEN;
    let ended = 0;
    let more = false;

    const news = partitioned ? this.announce(files, vacated) : [];
    for (const one of news) {
      const isLast = one === news.at(-1);
      more = batched || !isLast;
      yield { rows: [], ...one, ...(more && { more }), position: isLast ? ledger.takeChanges() : undefined };
    }
    for (let file = queue.peek(); file && !context.signal.aborted; file = queue.peek()) {
      this.openAhead(queue);
      this.beginNext(queue);
      const whole = await pool.next(file).catch((error: unknown) => this.changed(error));
      if (!whole) break;
      const step = glance && !file.entry?.seen ? firstRowOf(whole) : whole;
      const finished = step.entry.end !== undefined;
      if (finished) queue.pop();
      ledger.record(file, step.entry);
      this.lastLines.check(file, step);
      more = batched && !(finished && (++ended % filesPerBatch === 0 || queue.size === 0));
      yield extendChunk(step.decoded, {
        position: ledger.takeChanges(),
        ...(batched && { more }),
        ...(partitioned && { partition: file.found.path, finished }),
      });
      // Until now the rows may have lain in the file's buffers.
      if (finished || step !== whole) pool.release(file);
      if (partitioned && !finished && !pool.prefers(file)) queue.reorder();
      // Files that have come since the listing go before the backlog.
      if (order === 'latest' && finished && !more && this.watcher?.dirty) break;
    }
    const position = ledger.takeChanges();
    if (!context.signal.aborted && (more || position)) yield { rows: [], position };
    return queue.size === 0;
  }

  private openAhead(queue: Queue<Tracked>): void {
    const count = Math.min(OPEN_AHEAD, queue.size);
    if (this.pool.has(queue.peek(Math.floor(count / 2))!)) return;
    for (let behind = 0; behind < count; behind++) this.pool.warm(queue.peek(behind)!);
  }

  /** Otherwise the run would wait for the first blocks of each file. */
  private beginNext(queue: Queue<Tracked>): void {
    const next = queue.peek(1);
    const isReadInTurn = !this.partitioned && !this.settings.format.wholeFiles;
    if (isReadInTurn && next && !next.entry && next.found.size >= LARGE) this.pool.begin(next, this.way.pace);
  }

  /** Each announced file gets an entry, so that the next run can finish its partition should the file be gone. */
  private announce(
    files: readonly Tracked[],
    vacated: readonly string[],
  ): Pick<SourceChunk<T>, 'opened' | 'partition' | 'finished'>[] {
    const opened = files.map(({ found }) => found.path);
    for (const file of files)
      if (!file.entry) this.ledger.record(file, { id: file.found.id, mtime: file.found.mtime, seen: 0, print: 0 });
    const stillOpen = new Set(opened);
    const gone = vacated.filter((path) => !stillOpen.has(path)).map((partition) => ({ partition, finished: true }));
    return opened.length > 0 ? [{ opened, partition: opened[0] }, ...gone] : gone;
  }

  private stepsOf(file: Tracked, opened: OpenFile): AsyncGenerator<Step<T>> {
    const following = this.watcher && { settled: this.lastLines.opened(file, opened.found) };
    const { wholeFiles } = this.settings.format;
    if (!wholeFiles) return new Cursor(opened, file.entry, this.way).steps(following);
    const isLent = this.way.arena !== undefined;
    return wholeFileSteps(opened, file.entry, wholeFiles, { isFollowed: following !== undefined, isLent });
  }

  private changed(error: unknown): undefined {
    if (!(error instanceof FileChanged)) throw error;
    // The next listing tells a rotation from a loss.
    if (this.watcher) return undefined;
    throw new TidemarkError(
      'INPUT_CHANGED',
      `${show(error.path, 300)} was removed, replaced or truncated before it had been read to its end. ` +
        'Write new content under another name, not over a file that is being read. ' +
        'To follow logs that are rotated, set watch: true.',
    );
  }
}

/**
 * Every file must show its first event time before the watermark can move. Among thousands, one row of each is enough,
 * and the rest stays on disk until its turn.
 */
function firstRowOf<T>(step: Step<T>): Step<T> {
  if (countOf(step.decoded) <= 1) return step;
  const { id, mtime, seen, print } = step.entry;
  return { decoded: slice(step.decoded, 0, 1), entry: { id, mtime, seen, print, given: 1 } };
}
