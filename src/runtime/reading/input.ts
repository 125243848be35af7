import { invalid } from '../../core/arguments.js';
import { Arena } from '../../core/columns/arena.js';
import { blockOf, hasRows } from '../../core/columns/chunk.js';
import type { ConnectorContext } from '../../core/connector.js';
import { copyData } from '../../core/data.js';
import { wrap } from '../../core/errors.js';
import { turn, within } from '../../core/host.js';
import { Notifier } from '../../core/notifier.js';
import type { Source, SourceChunk, SourcePosition, SourceReader } from '../../core/source.js';
import { SOLE_PARTITION, type SourceStep } from '../steps/source-step.js';

const CLOSE_GRACE_MS = 2000;

/** A source's answer to a request. The position is a copy, since the source may go on changing its own. */
export type Delivery =
  | { readonly kind: 'chunk'; readonly chunk: SourceChunk<unknown>; readonly position: SourcePosition | undefined }
  | { readonly kind: 'error'; readonly error: unknown }
  | { readonly kind: 'end' };

export interface InputContext {
  contextFor(source: Source<unknown>, signal: AbortSignal): ConnectorContext;
  readonly wholeBatches: boolean;
  readonly threads: number;
  readonly onDelivery: () => void;
}

/** One source in one run. At most one chunk is asked for, waiting or being handled at any time. */
export class Input {
  readonly source: Source<unknown>;
  private phase: 'pending' | 'reading' | 'ended' = 'pending';
  /**
   * Where it stands in a batch that the source marks with `more`. Once that is `'complete'`, it gives no more until the
   * run's batch has ended too.
   */
  private ownBatch: 'none' | 'open' | 'complete' = 'none';
  private answer: Delivery | undefined;
  private requests = 0;
  private lastRowsWereFiltered = false;
  private reader: SourceReader<unknown> | undefined;
  private chunks: AsyncIterator<SourceChunk<unknown>> | undefined;
  private closing: Promise<void> | undefined;
  private readonly arena = new Arena();
  private readonly abort = new AbortController();
  private readonly moved = new Notifier();

  constructor(
    readonly step: SourceStep,
    private readonly context: InputContext,
  ) {
    this.source = step.source;
  }

  get state(): 'pending' | 'reading' | 'ended' {
    return this.phase;
  }

  /** It stays here until `requestNext` or `end`. */
  get delivery(): Delivery | undefined {
    return this.answer;
  }

  /** Finite input that is kept somewhere, and so is worth waiting for. */
  get isStored(): boolean {
    return this.source.bounded === true && this.source.replayable === true;
  }

  get isMidBatch(): boolean {
    return this.ownBatch === 'open';
  }

  get awaitsBatchEnd(): boolean {
    return this.ownBatch === 'complete';
  }

  get acknowledges(): boolean {
    return this.reader?.commit !== undefined;
  }

  start(): void {
    this.step.start();
    this.phase = 'reading';
    try {
      this.open();
    } catch (error) {
      throw this.failure(error);
    }
    this.requestNext();
  }

  /** Tells a source whose turn never came that the run is over, since it may hold rows or a stream already. */
  decline(): void {
    this.abort.abort();
    try {
      this.open();
    } catch {
      // It holds nothing for this run.
    }
  }

  private open(): void {
    const { source, step, context } = this;
    this.reader = source.read({
      ...context.contextFor(source, this.abort.signal),
      wholeBatches: context.wholeBatches,
      needs: step.needs,
      arena: source.lendingRead === source.read ? this.arena : undefined,
      threads: context.threads,
      position: step.position.now(),
      eventTimeOf: (partition) => step.eventTimeOf(partition),
    });
    this.chunks = this.reader[Symbol.asyncIterator]();
  }

  requestNext(): void {
    if (this.phase !== 'reading') return;
    this.answer = undefined;
    this.arena.reset();
    this.requests++;
    this.moved.notify();
    void this.fetch();
  }

  private async fetch(): Promise<void> {
    try {
      const { done, value } = await this.chunks!.next();
      this.answer = done ? { kind: 'end' } : this.deliveryOf(value);
    } catch (error) {
      this.answer = { kind: 'error', error: this.failure(error) };
    }
    this.context.onDelivery();
  }

  private deliveryOf(chunk: SourceChunk<unknown>): Delivery {
    if (hasRows(chunk)) return { kind: 'chunk', chunk, position: copyData(chunk.position) };
    throw invalid(`What ${this.source.name} yields`, 'a chunk such as { rows: […] }', chunk);
  }

  /** The run has begun on this chunk. */
  noteTaken({ more }: SourceChunk<unknown>): void {
    if (more) this.ownBatch = 'open';
    else this.ownBatch = more === false || this.isMidBatch ? 'complete' : 'none';
  }

  /** Says whether the rows of the last chunk were all removed before they reached a watermark. */
  noteFiltered(wereFiltered: boolean): void {
    this.lastRowsWereFiltered = wereFiltered;
  }

  noteBatchEnded(): void {
    if (this.awaitsBatchEnd) this.ownBatch = 'none';
  }

  /** Whether a partition has rows to come, so that waiting for it does not count towards `idleTimeout`. */
  hasBacklog(partition: string): boolean {
    if (this.phase !== 'reading') return false;
    const chunk = this.answer?.kind === 'chunk' ? this.answer.chunk : undefined;
    const hasRowsReady = chunk && blockOf(chunk).length > 0 && (chunk.partition ?? SOLE_PARTITION) === partition;
    // A flow of rows that are all filtered out would otherwise hold the watermark for good.
    if (hasRowsReady && !this.lastRowsWereFiltered) return true;
    return (this.reader?.hasBacklog?.(partition) ?? this.isStored) === true;
  }

  async acknowledge(position: SourcePosition): Promise<void> {
    try {
      await this.reader?.commit?.(position);
    } catch (error) {
      throw this.failure(error);
    }
  }

  /** Resolves once all input present now has been through the plan. */
  caughtUp(): Promise<void> {
    return this.isReading() && this.reader?.caughtUp ? this.untilYielded(this.reader.caughtUp()) : this.untilQuiet();
  }

  private async untilYielded(yielded: Promise<void>): Promise<void> {
    let isSettled = false;
    const settle = (): void => {
      isSettled = true;
      this.moved.notify();
    };
    yielded.then(settle, settle);
    while (!isSettled && this.isReading()) await this.moved.wait();
    if (this.isReading()) await yielded.catch((error: unknown) => Promise.reject(this.failure(error)));
    await turn();
    if (this.answer && this.isReading()) await this.moved.wait();
  }

  /** A source that cannot say has caught up when it ends, if it is bounded, and else when it has nothing ready. */
  private async untilQuiet(): Promise<void> {
    while (this.isReading()) {
      const { requests } = this;
      if (!this.source.bounded) await this.giveTimeToAnswer();
      if (!this.isReading()) return;
      if (this.requests > requests) continue;
      if (!this.source.bounded && !this.answer) return;
      await this.moved.wait();
    }
  }

  /** Two turns, because a source may itself wait one to gather rows. */
  async giveTimeToAnswer(): Promise<void> {
    await turn();
    await turn();
  }

  /** Asks a source that cannot replay to hand over what it has taken in, and to take no more. */
  interrupt(): void {
    this.abort.abort();
  }

  end(): void {
    this.phase = 'ended';
    this.answer = undefined;
    if (this.isMidBatch) this.ownBatch = 'none';
    this.moved.notify();
  }

  /** Does not wait for ever on a source that ignores its signal. */
  close(): Promise<void> {
    this.end();
    this.abort.abort();
    const letGo = async (): Promise<unknown> => this.chunks?.return?.();
    this.closing ??= within(CLOSE_GRACE_MS, letGo()).catch(() => {});
    return this.closing;
  }

  private isReading(): boolean {
    return this.phase === 'reading';
  }

  private failure(error: unknown): Error {
    return wrap(error, 'SOURCE_FAILED', `The source ${this.source.name} failed`);
  }
}
