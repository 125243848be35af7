// Runs a throwaway standalone Spark cluster of two workers on this machine, until it is interrupted.
import { once } from 'node:events';
import { startSpark } from './servers/spark.js';

const interrupted = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
const spark = await startSpark({ workers: 2, kafka: true });
console.log(`Spark is at ${spark.url}. Press Ctrl+C to stop it.`);
await interrupted;
await spark.stop();
