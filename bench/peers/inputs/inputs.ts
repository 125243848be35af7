import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { type KafkaServer, startKafka } from '../../../scripts/servers/kafka.js';
import { type Input, type InputKind, type WorkloadName, WORKLOADS } from '../workloads.js';
import { adEvent, bid, login, personOrAuction, request } from './events.js';
import { writeJsonLines } from './json-lines.js';
import { writeTopic } from './topic.js';
import { writeTrips } from './trips.js';

type Writer = (folder: string, rows: number) => void;

const fewKeys = (i: number): object => request(i, 1000);

const FILE_WRITERS: Record<Exclude<InputKind, 'taxi' | 'topic' | 'generator'>, Writer> = {
  'few-keys': (folder, rows) => writeJsonLines(folder, rows, fewKeys),
  'many-keys': (folder, rows) => writeJsonLines(folder, rows, (i) => request(i, 1_000_000)),
  ads: (folder, rows) => writeJsonLines(folder, rows, adEvent),
  bids: (folder, rows) => writeJsonLines(folder, rows, bid),
  sellers: (folder, rows) => writeJsonLines(folder, rows, personOrAuction),
  logins: (folder, rows) => writeJsonLines(folder, rows, login),
  trips: writeTrips,
};

/** Writes what the workloads read. Only one kind of input is kept at a time, since it may be in memory. */
export class Inputs {
  private kind: InputKind | undefined;
  private broker: KafkaServer | undefined;
  private readonly folder: string;

  constructor(
    scratch: string,
    private readonly taxi: string,
  ) {
    this.folder = join(scratch, 'input');
  }

  /** Undefined if the workload's data is not on this machine. */
  async prepare(name: WorkloadName, scale: number): Promise<Input | undefined> {
    const { input: kind, rows: fullRows } = WORKLOADS[name];
    if (kind !== this.kind) await this.clear();
    this.kind = kind;
    if (kind === 'taxi')
      return existsSync(this.taxi) ? { rows: countLines(this.taxi), location: this.taxi } : undefined;

    const rows = Math.max(1, Math.round(fullRows * scale));
    if (kind === 'generator') return { rows, location: String(rows) };
    if (kind === 'topic') return this.prepareTopic(rows);
    const location = join(this.folder, String(rows));
    if (!existsSync(location)) FILE_WRITERS[kind](location, rows);
    return { rows, location };
  }

  async clear(): Promise<void> {
    rmSync(this.folder, { recursive: true, force: true });
    await this.broker?.stop();
    this.broker = undefined;
  }

  private async prepareTopic(rows: number): Promise<Input> {
    this.broker ??= await startKafka();
    const address = this.broker.brokers[0]!;
    const topic = `requests-${rows}`;
    await writeTopic(address, topic, rows, fewKeys);
    return { rows, location: `${address}/${topic}` };
  }
}

function countLines(folder: string): number {
  const names = readdirSync(folder).filter((name) => !/^[._]/.test(name));
  return names.reduce(
    (lines, name) => lines + readFileSync(join(folder, name), 'latin1').split('\n').filter(Boolean).length,
    0,
  );
}
