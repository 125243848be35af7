import { pause, systemClock } from '../../core/clock.js';
import { extendChunk } from '../../core/columns/chunk.js';
import type { ConnectorContext } from '../../core/connector.js';
import type { SourceChunk, SourceContext, SourcePosition, SourceReader } from '../../core/source.js';
import { Notifier } from '../../core/notifier.js';
import { Retrier } from '../shared/retry.js';
import { loadCodecs, type Codecs } from './batches.js';
import { Cluster } from './cluster.js';
import { loadClient } from './connections.js';
import { DataLoss } from './data-loss.js';
import { decode, type DecodeSettings } from './decode.js';
import { Discovery, type Discovered } from './discovery.js';
import { describe, isPassing } from './faults.js';
import { Fetcher } from './fetcher.js';
import { GroupMirror } from './mirror.js';
import type { Partition } from './partition.js';
import { partitionEntries } from './position.js';
import { valuesOf } from './records.js';
import { isRegistryFormat } from './registry/format.js';
import { LATEST, listOffsets } from './requests.js';
import type { SourceSettings } from './source-options.js';

const CHUNK_RECORDS = 2048;
const DISCOVER_EVERY_MS = 5000;

/** A call of `caughtUp`. It learns its ends from the broker after the call. */
interface Goal {
  ends?: ReadonlyMap<Partition, number>;
  resolve(): void;
}

/** One run's reading: takes records from whichever partition is furthest behind in event time. */
export class KafkaReader<V, T> implements SourceReader<T> {
  private readonly stopping = new AbortController();
  private readonly news = new Notifier();
  /** The run's context, with a signal that also aborts when reading ends. */
  private readonly whileReading: Pick<ConnectorContext, 'signal' | 'retrying' | 'warn'>;
  private readonly retrier: Retrier;
  private readonly mirror: GroupMirror | undefined;
  /** Least recently read first, which settles ties. */
  private readonly partitions = new Map<string, Partition>();
  private readonly discovered: Discovered[] = [];
  private readonly goals = new Set<Goal>();
  private wakeWatcher = new AbortController();
  private cluster: Cluster | undefined;
  /** The partition of the chunk that the run is handling. */
  private inHand: Partition | undefined;
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly settings: SourceSettings<V, T>,
    private readonly context: SourceContext,
  ) {
    this.whileReading = {
      signal: this.stopping.signal,
      retrying: (fault) => context.retrying(fault),
      warn: (code, message) => context.warn(code, message),
    };
    this.retrier = new Retrier({ ...settings, code: 'SOURCE_FAILED', isPassing, describe }, this.whileReading);
    this.mirror = settings.groupId === undefined ? undefined : new GroupMirror(settings.groupId, settings, context);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<SourceChunk<T>> {
    const { settings, context, retrier } = this;
    context.signal.addEventListener('abort', this.stop);
    try {
      const client = await loadClient(settings.name);
      const codecs = await loadCodecs(client);
      if (context.signal.aborted) return;
      const decoding = await this.openFormat();
      if (context.signal.aborted) return;
      const cluster = new Cluster(client, settings);
      this.cluster = cluster;
      const dataLoss = new DataLoss(cluster, settings.onDataLoss, this.whileReading.warn);
      const discovery = new Discovery(cluster, dataLoss, settings, context.position);
      const parts = { cluster, discovery, dataLoss, retrier, codecs };
      const fetcher = new Fetcher({ ...parts, onNews: this.news.notify, onFailure: this.fail });
      this.discovered.push(await retrier.run(() => discovery.discover()));
      if (!settings.until) this.watch(cluster, discovery, fetcher).catch(this.fail);
      yield* this.chunks(fetcher, codecs, decoding);
    } catch (error) {
      if (!context.signal.aborted) throw error;
    } finally {
      context.signal.removeEventListener('abort', this.stop);
      this.stop();
    }
  }

  caughtUp(): Promise<void> {
    return new Promise((resolve) => {
      if (this.stopping.signal.aborted) return resolve();
      this.goals.add({ resolve });
      this.wakeWatcher.abort();
    });
  }

  hasBacklog(id: string): boolean {
    const partition = this.partitions.get(id);
    return partition ? partition === this.inHand || !partition.quiet : this.partitions.size === 0;
  }

  async commit(position: SourcePosition): Promise<void> {
    if (this.cluster) await this.mirror?.copy(this.cluster, [...this.partitions.values()], position);
  }

  private async openFormat(): Promise<DecodeSettings<V, T>> {
    const { name, format, toRow, tombstone, retryMs } = this.settings;
    const user = { name, code: 'SOURCE_FAILED', retryMs, context: this.whileReading } as const;
    return { name, toRow, tombstone, format: isRegistryFormat(format) ? await format.openDecoder(user) : format };
  }

  private async *chunks(
    fetcher: Fetcher,
    codecs: Codecs,
    decoding: DecodeSettings<V, T>,
  ): AsyncGenerator<SourceChunk<T>> {
    const { partitions, settings, context } = this;
    /** Where the batch in hand ends, if batches matter: at all that the broker was known to have when it began. */
    let batchEnds: ReadonlyMap<Partition, number> | undefined;
    while (!context.signal.aborted) {
      if (this.failure) throw this.failure.error;
      const discovered = this.discovered.shift();
      if (discovered) {
        yield* this.open(discovered, fetcher, batchEnds && true);
        continue;
      }
      this.settleGoals();
      if (settings.until && [...partitions.values()].every(({ next, end }) => next >= end)) return;

      const partition = this.furthestBehind();
      if (!partition?.ready) {
        await this.news.wait();
        continue;
      }
      if (context.wholeBatches) batchEnds ??= new Map([...partitions.values()].map((each) => [each, each.stable]));
      const records = partition.take(CHUNK_RECORDS, codecs);
      const progress = { position: partitionEntries(partition), finished: this.isFinished(partition) };
      partitions.delete(partition.id);
      partitions.set(partition.id, partition);
      fetcher.fill();
      if (batchEnds && reached(batchEnds)) batchEnds = undefined;
      const more = context.wholeBatches ? batchEnds !== undefined : undefined;

      this.inHand = partition;
      if (decoding.format.prepareFor) await decoding.format.prepareFor(valuesOf(records));
      const decoded = decode(records, partition, decoding, context);
      yield extendChunk(decoded, { partition: partition.id, ...progress, more });
      this.inHand = undefined;
    }
  }

  private *open(
    { partitions, position }: Discovered,
    fetcher: Fetcher,
    more: true | undefined,
  ): Generator<SourceChunk<T>> {
    for (const partition of partitions) {
      this.partitions.set(partition.id, partition);
      fetcher.add(partition);
    }
    fetcher.fill();
    const opened = partitions.map(({ id }) => id);
    yield { rows: [], partition: opened[0], opened, position: { ...position, ...this.mirror?.entries }, more };
    for (const partition of partitions)
      if (this.isFinished(partition)) yield { rows: [], partition: partition.id, finished: true, more };
  }

  /** With a checkpoint, a later run may read on, so a partition at its end must keep holding the watermark. */
  private isFinished({ next, end }: Partition): boolean {
    return next >= end && !this.context.checkpointed;
  }

  private furthestBehind(): Partition | undefined {
    let furthest: Partition | undefined;
    let lowest = Infinity;
    for (const partition of this.partitions.values()) {
      const time = partition.behind ? this.context.eventTimeOf(partition.id) : Infinity;
      if (time < lowest || (time === lowest && partition.ready && !furthest?.ready)) {
        furthest = partition;
        lowest = time;
      }
    }
    return furthest;
  }

  /** Looks for new partitions now and then, and for the ends of all when somebody waits to catch up. */
  private async watch(cluster: Cluster, discovery: Discovery, fetcher: Fetcher): Promise<void> {
    const all = this.discovered.flatMap(({ partitions }) => partitions);
    for (;;) {
      await pause(systemClock, DISCOVER_EVERY_MS, this.wakeWatcher.signal);
      if (this.stopping.signal.aborted) return;
      this.wakeWatcher = new AbortController();
      const goals = [...this.goals].filter(({ ends }) => !ends);
      const discovered = await this.retrier.run(() => discovery.discover());
      if (discovered.partitions.length > 0) this.discovered.push(discovered);
      all.push(...discovered.partitions);
      if (goals.length > 0) {
        const offsets = await this.retrier.run(() => listOffsets(cluster, all, LATEST));
        const ends = new Map(all.map((partition, i) => [partition, offsets[i]!.offset]));
        for (const [partition, end] of ends) partition.stable = Math.max(partition.stable, end);
        for (const goal of goals) goal.ends = ends;
        fetcher.fill();
      }
      this.news.notify();
      if (goals.length === 0) void this.mirror?.lookForOthers(cluster, all);
    }
  }

  private settleGoals(): void {
    for (const goal of this.goals) {
      if (!goal.ends || !reached(goal.ends)) continue;
      this.goals.delete(goal);
      goal.resolve();
    }
  }

  private readonly fail = (error: unknown): void => {
    this.failure ??= { error };
    this.news.notify();
  };

  private readonly stop = (): void => {
    this.stopping.abort();
    this.wakeWatcher.abort();
    this.cluster?.close();
    if (!this.failure) for (const goal of this.goals) goal.resolve();
    this.news.notify();
  };
}

/** A goal lies past `stable` only if the log has since been cut. */
function reached(ends: ReadonlyMap<Partition, number>): boolean {
  for (const [{ next, end, stable }, goal] of ends) if (next < Math.min(goal, end, stable)) return false;
  return true;
}
