import { messageOf } from '../../core/errors.js';
import type { SourceContext } from '../../core/source.js';
import type { Plan } from '../../formats/scan/plan.js';
import type { Scan } from '../../formats/scan/scan.js';
import type { Piece } from './open-file.js';
import { type Job, ScanWorker } from './scan-worker.js';

/** A piece, and its scan if a worker has made one. */
export interface ScannedPiece extends Piece {
  readonly scan?: Scan;
}

interface Queued {
  readonly piece: Piece;
  readonly assignment?: { readonly worker: ScanWorker; readonly job: Job; readonly plan: Plan };
}

/** Enough that a worker never waits. A piece for which all are this busy is left to the run's own thread. */
const MOST_BACKLOG = 2;
/** So many more pieces are read ahead than the workers hold, that a scan is done before its turn comes. */
const LEAD = 3;
/** It holds the result for most pieces. */
const ROOM = 1024 * 1024;
/** More could not be kept busy by the one thread that runs the steps. */
const MOST_WORKERS = 7;

/** The worker threads of one source in one run. They start when there is first something to scan. */
export class ScanThreads {
  /** How many pieces it asks for beyond the one that it gives. */
  readonly ahead: number;
  private workers: ScanWorker[] | undefined;
  private readonly count: number;
  /** Rooms for results that are no longer in use. */
  private readonly rooms: SharedArrayBuffer[] = [];
  private hasWarned = false;

  constructor(private readonly context: SourceContext) {
    this.count = Math.min((context.threads ?? 1) - 1, MOST_WORKERS);
    this.ahead = this.count * MOST_BACKLOG + LEAD;
  }

  /** Gives the same pieces in the same order, and has the workers scan some of them ahead of their turn. */
  async *scanAhead(pieces: AsyncIterable<Piece>, planNow: () => Plan | undefined): AsyncGenerator<ScannedPiece> {
    const queue: Queued[] = [];
    let count = 0;
    try {
      for await (const piece of pieces) {
        const plan = planNow();
        if (plan === undefined && queue.length === 0) yield piece;
        // A piece that is next in turn would only be waited for.
        else queue.push(queue.length === 0 ? { piece } : this.enqueue(piece, plan));
        // The lead is built up by degrees, so that the steps have work from the start.
        if (queue.length > Math.min(this.ahead, 2 + ++count / 2)) yield* this.deliver(queue.splice(0, 1), planNow);
      }
    } catch (error) {
      // The pieces before a failure are given first, as they would be with one thread.
      yield* this.deliver(queue, planNow);
      throw error;
    }
    yield* this.deliver(queue, planNow);
  }

  async close(): Promise<void> {
    await Promise.all(this.workers?.map((worker) => worker.close()) ?? []);
  }

  private enqueue(piece: Piece, plan: Plan | undefined): Queued {
    const worker = plan && (this.workers ??= this.start()).find((one) => one.backlog() < MOST_BACKLOG);
    if (worker === undefined) return { piece };
    // A scan that is not only lent needs memory of its own.
    const room = this.context.arena && (this.rooms.pop() ?? new SharedArrayBuffer(ROOM));
    return { piece, assignment: { worker, plan: plan!, job: worker.submit(plan!, piece.bytes, room) } };
  }

  private async *deliver(queue: readonly Queued[], planNow: () => Plan | undefined): AsyncGenerator<ScannedPiece> {
    for (const { piece, assignment } of queue) {
      await assignment?.worker.finish(assignment.job);
      // An older plan converts less, which could make the decoder count as slow and its chunks differ.
      const isCurrent = assignment !== undefined && assignment.plan === planNow();
      yield { ...piece, scan: isCurrent ? assignment.job.scan : undefined };
      if (assignment?.job.room) this.rooms.push(assignment.job.room);
    }
  }

  private start(): ScanWorker[] {
    const workers: ScanWorker[] = [];
    try {
      while (workers.length < this.count) workers.push(new ScanWorker((error) => this.warn(error)));
    } catch (error) {
      this.warn(error);
    }
    return workers;
  }

  private warn(error: unknown): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    this.context.warn(
      'TIDEMARK_THREAD_FAILED',
      `A worker thread could not decode (${messageOf(error)}), so the query's own thread does its share. ` +
        'The results are the same. To end this warning, leave out the threads option.',
    );
  }
}
