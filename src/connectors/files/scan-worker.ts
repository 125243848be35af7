import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { INPUT, MOST_INPUT, PLAN, RESULT } from '../../formats/scan/layout.js';
import type { Plan } from '../../formats/scan/plan.js';
import { Scan } from '../../formats/scan/scan.js';
import { scannerModule } from '../../formats/scan/scanner.js';

/**
 * All that a worker runs, which is what `Scanner.scan` does. It is text, so that a bundler has no file to find and no
 * code to rewrite.
 */
const SOURCE = `
  const { workerData } = process.getBuiltinModule('node:worker_threads');
  const { module: binary, port, PLAN, INPUT, MOST_INPUT, RESULT } = workerData;
  const { begin, feed, finish, memory } = new WebAssembly.Instance(binary).exports;
  const heap = Buffer.from(memory.buffer);
  const copyInto = (target, at, bytes) => target.fill(bytes, at, at + bytes.length);
  port.on('message', ({ plan, bytes, room }) => {
    heap.set(plan, PLAN);
    begin();
    for (let at = 0, taken = 1; at < bytes.length && taken > 0; at += taken) {
      copyInto(heap, INPUT, bytes.subarray(at, at + MOST_INPUT));
      taken = feed(bytes.length - at);
    }
    const size = finish();
    if (size <= room?.byteLength) {
      copyInto(Buffer.from(room), 0, heap.subarray(RESULT, RESULT + size));
      port.postMessage(size);
    } else {
      const result = memory.buffer.slice(RESULT, RESULT + size);
      port.postMessage(result, [result]);
    }
  });
  port.postMessage('ready');
`;

/** A result, or its size if it lies in the job's room. */
type Message = ArrayBuffer | number | 'ready';

/** Some bytes that a worker has been given to scan. */
export interface Job {
  /** Where the result goes, if it fits. */
  readonly room: SharedArrayBuffer | undefined;
  isDone: boolean;
  /** Still undefined when it is done if the worker failed, or found no whole line. */
  scan?: Scan;
}

/** A scanner on a thread of its own. It keeps the process alive only while somebody waits for it. */
export class ScanWorker {
  private state: 'starting' | 'running' | 'stopped' = 'starting';
  private readonly worker: Worker;
  private readonly port: MessagePort;
  /** Oldest first, which is the order of their results. */
  private readonly jobs: Job[] = [];
  private dictionary: unknown[] = [];
  private onProgress: (() => void) | undefined;

  /** Throws if no thread can be made. Any later failure goes to `onFailure`. */
  constructor(private readonly onFailure: (error: unknown) => void) {
    const { port1, port2 } = new MessageChannel();
    const workerData = { module: scannerModule(), port: port2, PLAN, INPUT, MOST_INPUT, RESULT };
    // With no environment, it does not load what NODE_OPTIONS has the application preload.
    this.worker = new Worker(SOURCE, { eval: true, execArgv: [], env: {}, workerData, transferList: [port2] });
    this.worker.on('error', (error) => this.fail(error));
    this.worker.on('exit', () => this.fail(new Error('it ended')));
    this.worker.unref();
    this.port = port1;
    this.port.on('message', (message: Message) => this.receive(message));
    this.port.unref();
  }

  /** How many jobs it has yet to finish, or Infinity if it cannot take one. */
  backlog(): number {
    this.receiveWaiting();
    return this.state === 'running' ? this.jobs.length : Infinity;
  }

  /** Bytes in shared memory must stay as they are until the job is done. Any others are copied. */
  submit(plan: Plan, bytes: Uint8Array, room: SharedArrayBuffer | undefined): Job {
    const job = { room, isDone: false };
    this.jobs.push(job);
    this.port.postMessage({ plan: plan.bytes, bytes, room });
    return job;
  }

  /** For one caller at a time. */
  async finish(job: Job): Promise<void> {
    this.receiveWaiting();
    if (job.isDone) return;
    this.port.ref();
    while (!job.isDone) await new Promise<void>((resolve) => (this.onProgress = resolve));
    this.port.unref();
  }

  async close(): Promise<void> {
    this.stop();
    this.worker.ref();
    await this.worker.terminate();
  }

  /** The event loop may not have turned since the results came. */
  private receiveWaiting(): void {
    while (this.state !== 'stopped') {
      const received = receiveMessageOnPort(this.port);
      if (received === undefined) return;
      this.receive(received.message as Message);
    }
  }

  /** Every result is read, wanted or not, since each adds to the dictionary. */
  private receive(message: Message): void {
    if (this.state === 'stopped') return;
    this.state = 'running';
    if (message === 'ready') return;
    const job = this.jobs.shift()!;
    const result = typeof message === 'number' ? new Uint8Array(job.room!, 0, message) : new Uint8Array(message);
    const scan = new Scan(result, this.dictionary);
    this.dictionary = scan.cells.dictionary as unknown[];
    Object.assign(job, { isDone: true, scan: scan.lines === 0 ? undefined : scan });
    this.onProgress?.();
  }

  private fail(error: unknown): void {
    if (this.state === 'stopped') return;
    this.stop();
    this.onFailure(error);
  }

  private stop(): void {
    this.state = 'stopped';
    this.port.close();
    for (const job of this.jobs.splice(0)) job.isDone = true;
    this.onProgress?.();
  }
}
