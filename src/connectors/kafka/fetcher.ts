import type { Retrier } from '../shared/retry.js';
import { splitBatches, type Codecs } from './batches.js';
import type { Cluster } from './cluster.js';
import type { DataLoss } from './data-loss.js';
import type { Discovery } from './discovery.js';
import type { Partition } from './partition.js';
import { fetch, type Fetched } from './requests.js';

/** All partitions share this much, within the next two limits. Each holds at most twice its share and a batch. */
const HELD_BYTES = 16 << 20;
const MOST_BYTES = 2 << 20;
const LEAST_BYTES = 32 << 10;

export interface FetcherParts {
  readonly cluster: Cluster;
  readonly discovery: Discovery;
  readonly retrier: Retrier;
  readonly codecs: Codecs;
  readonly dataLoss: DataLoss;
  onNews(): void;
  onFailure(error: unknown): void;
}

/** Keeps a bounded amount of each partition fetched ahead. When the run stops taking records, fetching stops. */
export class Fetcher {
  /** Least recently served first: only the first with records is sure to get a batch that is over the limit. */
  private readonly waiting = new Set<Partition>();
  private readonly fetching = new Set<Partition>();
  private readonly busyLanes = new Set<string>();

  constructor(private readonly parts: FetcherParts) {}

  add(partition: Partition): void {
    this.waiting.add(partition);
  }

  /** Starts each fetch that is due. Partitions at their end wait in their own lane, and so hold up no backlog. */
  fill(): void {
    const { cluster, onNews, onFailure } = this.parts;
    if (cluster.closed) return;
    const share = Math.max(LEAST_BYTES, Math.min(MOST_BYTES, Math.floor(HELD_BYTES / this.waiting.size)));
    const due = new Map<string, { lane: string; partitions: Partition[] }>();
    for (const partition of this.waiting) {
      if (this.fetching.has(partition) || partition.heldBytes >= share || partition.fetched >= partition.end) continue;
      const lane = partition.fetched < partition.stable ? 'backlog' : 'tail';
      const key = `${cluster.knownLeader(partition)} ${lane}`;
      if (this.busyLanes.has(key)) continue;
      if (!due.has(key)) due.set(key, { lane, partitions: [] });
      due.get(key)!.partitions.push(partition);
    }
    for (const [key, { lane, partitions }] of due) {
      this.busyLanes.add(key);
      for (const partition of partitions) this.fetching.add(partition);
      const attempt = (): Promise<void> =>
        this.fetch(partitions, share, lane).catch((error: unknown) => {
          for (const partition of partitions) partition.answeredAt = -Infinity;
          throw error;
        });
      this.parts.retrier.run(attempt).then(() => {
        this.busyLanes.delete(key);
        for (const partition of partitions) this.fetching.delete(partition);
        this.fill();
        onNews();
      }, onFailure);
    }
  }

  private async fetch(partitions: readonly Partition[], share: number, lane: string): Promise<void> {
    const { cluster, discovery, dataLoss } = this.parts;
    for (const topic of new Set(partitions.map(({ topic }) => topic)))
      discovery.checkSame(topic, (await cluster.topic(topic)).id);
    const answers = await cluster.toLeaders(
      partitions,
      (connection, led) => fetch(cluster.client, connection, led, share),
      lane,
    );
    const byId = new Map(partitions.map((partition) => [partition.id, partition]));
    const outOfRange: Partition[] = [];
    for (const answer of answers.flat()) {
      const partition = byId.get(answer.id)!;
      if (answer.outOfRange) outOfRange.push(partition);
      else if (answer.divergence) await dataLoss.passCut(partition, answer.divergence);
      else this.receive(partition, answer);
    }
    if (outOfRange.length === 0) return;
    for (const { topic } of outOfRange) discovery.checkSame(topic, (await cluster.describe(topic)).id);
    await dataLoss.passDeleted(outOfRange);
  }

  private receive(partition: Partition, { pieces, aborted, stable }: Fetched): void {
    const before = partition.fetched;
    partition.answeredAt = performance.now();
    partition.stable = Math.max(partition.stable, stable);
    partition.add(splitBatches(partition.id, pieces, aborted, this.parts.codecs));
    if (partition.fetched === before) return;
    this.waiting.delete(partition);
    this.waiting.add(partition);
  }
}
