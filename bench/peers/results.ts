import type { EngineName } from './engines.js';
import type { Digest } from './tidemark/digest.js';
import { type Group, groupOf, GROUPS, type WorkloadName } from './workloads.js';

export type PerEngine<T> = Partial<Record<EngineName, T>>;

export interface EngineResult {
  readonly version: string;
  readonly runtime: string;
  readonly startUpMs: number;
}

export interface Timing {
  /** In the best round. */
  readonly rowsPerSecond: number;
  readonly setting?: string;
  readonly roundsMs: readonly number[];
}

export interface WorkloadResult {
  readonly name: WorkloadName;
  readonly title: string;
  readonly rows: number;
  readonly output: Digest;
  readonly timings: PerEngine<Timing>;
}

export interface Results {
  readonly date: string;
  readonly hardware: {
    readonly cpu: string;
    readonly cores: number;
    readonly memoryGiB: number;
    readonly platform: string;
  };
  readonly scale: number;
  readonly rounds: number;
  readonly engines: PerEngine<EngineResult>;
  readonly workloads: readonly WorkloadResult[];
  readonly skipped: readonly WorkloadName[];
}

export const LABELS: Record<EngineName, string> = { tidemark: 'tidemark', flink: 'Flink', spark: 'Spark' };

export const enginesOf = ({ engines }: Results): EngineName[] => Object.keys(engines) as EngineName[];

/** tidemark's rate over the faster peer's. Undefined unless both sides ran. */
export function ratio({ timings: { tidemark, flink, spark } }: WorkloadResult): number | undefined {
  const peer = Math.max(flink?.rowsPerSecond ?? 0, spark?.rowsPerSecond ?? 0);
  return tidemark && peer > 0 ? tidemark.rowsPerSecond / peer : undefined;
}

export interface GroupResult {
  readonly title: Group;
  readonly workloads: readonly WorkloadResult[];
  /** The geometric mean of their ratios, if there are several. */
  readonly mean: number | undefined;
}

export function groupsOf(results: Results): GroupResult[] {
  return GROUPS.flatMap((title) => {
    const workloads = results.workloads.filter(({ name }) => groupOf(name) === title);
    const ratios = workloads.flatMap((workload) => ratio(workload) ?? []);
    const product = ratios.reduce((all, value) => all * value, 1);
    const mean = ratios.length > 1 ? product ** (1 / ratios.length) : undefined;
    return workloads.length > 0 ? [{ title, workloads, mean }] : [];
  });
}

export const rateText = (rate: number): string =>
  rate >= 1e6 ? `${(rate / 1e6).toFixed(rate >= 1e7 ? 1 : 2)}M` : `${(rate / 1e3).toFixed(0)}k`;
export const ratioText = (value: number | undefined): string => (value === undefined ? '' : `${value.toFixed(2)}×`);
export const secondsText = (ms: number): string => `${(ms / 1000).toFixed(2)} s`;
