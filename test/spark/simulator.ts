// Plays Spark's part around the code that runs on executors: batches, a shuffle that keeps no order, state, timers and
// one watermark. It needs no JVM, so it can try far more plans than the cluster does.
import type { Sink, Stream } from 'tidemark';
import { analyse } from '../../src/plan/analysis.js';
import { nodesOf } from '../../src/plan/nodes.js';
import { type Item, item, KIND } from '../../src/spark/bridge/protocol.js';
import { chainsOf, type ChainTree } from '../../src/spark/closures/chains.js';
import { fingerprintOf } from '../../src/spark/closures/fingerprint.js';
import { describeSink } from '../../src/spark/closures/sink.js';
import { responder } from '../../src/spark/executor/serve.js';
import { planOf } from '../../src/stream/stream.js';

interface Bucket {
  readonly state: Buffer;
  readonly wakeAt: number;
}

/** What Spark keeps between runs. */
export interface Checkpoint {
  /** By the chain's place in the tree, and then by bucket. */
  readonly states: Map<string, Map<string, Bucket>>;
  readonly nextWatermark: number;
}

export class Simulator implements Checkpoint {
  readonly counts: Record<string, number> = {};
  private readonly trees;
  private readonly nodes;
  private readonly ask;
  readonly states: Map<string, Map<string, Bucket>>;
  private watermark: number;
  nextWatermark: number;

  /** Every step runs in Node. With `earlier`, it carries on from that one's checkpoint. */
  constructor(stream: Stream<unknown>, sink: Sink<never>, earlier?: Checkpoint) {
    const root = planOf(stream);
    this.nodes = nodesOf(root);
    this.trees = chainsOf(root, analyse(root), () => false);
    const module = { path: 'pipeline.ts', export: 'default', args: [] };
    const assignment = {
      module,
      fingerprint: fingerprintOf(root),
      onBadRow: 'skip',
      sink: describeSink(sink),
    } as const;
    this.ask = responder(assignment, async () => ({ default: () => stream }));
    this.states = earlier?.states ?? new Map();
    this.watermark = this.nextWatermark = earlier?.nextWatermark ?? 0;
  }

  /** Gives the items for the sink. Every source gets these files, each in a task of its own. */
  async batch(files: Readonly<Record<string, string>> = {}): Promise<Item[]> {
    this.watermark = this.nextWatermark;
    return this.dataOf(this.trees, '', files);
  }

  private async dataOf(trees: readonly ChainTree[], place: string, files: Record<string, string>): Promise<Item[]> {
    const data: Item[] = [];
    for (const [i, tree] of trees.entries()) {
      const { delay } = tree.chain.steps.map((step) => this.nodes[step]!).find((n) => n.kind === 'watermark') ?? {};
      for (const answer of await this.itemsOf(tree, `${place}/${i}`, files)) {
        const { kind, key, number } = answer;
        if (kind === KIND.data) data.push(answer);
        if (kind === KIND.time) this.nextWatermark = Math.max(this.nextWatermark, number - delay!);
        if (kind === KIND.count) this.counts[String(key)] = (this.counts[String(key)] ?? 0) + number;
      }
    }
    return data;
  }

  private async itemsOf({ chain, feeds }: ChainTree, place: string, files: Record<string, string>): Promise<Item[]> {
    const open = (task: number) => this.ask([item(KIND.open, task, null, JSON.stringify(chain))]);
    const answers: Item[] = [];
    if (chain.inlet.kind === 'source') {
      for (const [task, [path, text]] of Object.entries(files).entries()) {
        await open(task);
        answers.push(
          ...(await this.ask([item(KIND.file, 0, path), item(KIND.bytes, 0, null, text), item(KIND.end, 0)])),
        );
      }
      return answers;
    }
    const parcels = (await this.dataOf(feeds, place, files)).reverse();
    const buckets = this.states.get(place) ?? this.states.set(place, new Map()).get(place)!;
    const woken = [...buckets].filter(([, { wakeAt }]) => wakeAt > 0 && wakeAt <= this.watermark).map(([name]) => name);
    await open(0);
    for (const name of new Set([...parcels.map(({ key }) => String(key)), ...woken])) {
      const state = item(KIND.state, this.watermark, name, buckets.get(name)?.state);
      const answer = await this.ask([...parcels.filter(({ key }) => String(key) === name), state]);
      const { value, number } = answer.pop()!;
      buckets.set(name, { state: value!, wakeAt: number });
      answers.push(...answer);
    }
    return answers;
  }
}
