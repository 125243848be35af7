export type InputKind =
  'few-keys' | 'many-keys' | 'ads' | 'bids' | 'sellers' | 'logins' | 'trips' | 'taxi' | 'topic' | 'generator';

interface Workload {
  readonly title: string;
  readonly input: InputKind;
  /** Enough to give each peer seconds of work, so that a job's fixed costs are small. The taxi day is counted. */
  readonly rows: number;
  readonly withoutSpark?: boolean;
}

const workloads = {
  'tumbling-1k': { title: 'Tumbling, 1,000 keys', input: 'few-keys', rows: 4_000_000 },
  'tumbling-1m': { title: 'Tumbling, 1 million keys', input: 'many-keys', rows: 4_000_000 },
  yahoo: { title: 'Yahoo ad campaigns', input: 'ads', rows: 4_000_000 },
  'nexmark-5': { title: 'Nexmark 5: hot items', input: 'bids', rows: 4_000_000 },
  'nexmark-7': { title: 'Nexmark 7: highest bid', input: 'bids', rows: 4_000_000 },
  'nexmark-11': { title: 'Nexmark 11: sessions', input: 'bids', rows: 4_000_000 },
  'nexmark-8': { title: 'Nexmark 8: new sellers', input: 'sellers', rows: 4_000_000 },
  takeover: { title: 'Account takeover pattern', input: 'logins', rows: 1_000_000, withoutSpark: true },
  debs: { title: 'DEBS 2015 routes, CSV', input: 'trips', rows: 120_000 },
  taxi: { title: 'Taxi day, CSV', input: 'taxi', rows: 0 },
  kafka: { title: 'Tumbling, from Kafka', input: 'topic', rows: 2_000_000, withoutSpark: true },
  'generated-tumbling-1k': { title: 'Tumbling, 1,000 keys', input: 'generator', rows: 30_000_000 },
  'generated-tumbling-1m': { title: 'Tumbling, 1 million keys', input: 'generator', rows: 8_000_000 },
  'generated-yahoo': { title: 'Yahoo ad campaigns', input: 'generator', rows: 30_000_000 },
  'generated-nexmark-5': { title: 'Nexmark 5: hot items', input: 'generator', rows: 10_000_000 },
  'generated-nexmark-7': { title: 'Nexmark 7: highest bid', input: 'generator', rows: 40_000_000 },
  'generated-nexmark-11': { title: 'Nexmark 11: sessions', input: 'generator', rows: 6_000_000 },
  'generated-nexmark-8': { title: 'Nexmark 8: new sellers', input: 'generator', rows: 8_000_000 },
} as const;

export type WorkloadName = keyof typeof workloads;

export const WORKLOADS: Record<WorkloadName, Workload> = workloads;

/** Each is reported apart. */
export const GROUPS = ['From files', 'From Kafka', 'From a generator'] as const;
export type Group = (typeof GROUPS)[number];

export function groupOf(name: WorkloadName): Group {
  const { input } = WORKLOADS[name];
  return input === 'generator' ? 'From a generator' : input === 'topic' ? 'From Kafka' : 'From files';
}

export interface Input {
  readonly rows: number;
  /** A folder, a topic as `host:port/topic`, or how many rows to generate. */
  readonly location: string;
}
