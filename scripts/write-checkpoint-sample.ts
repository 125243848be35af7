import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { JOB_NAMES, runStages } from '../test/checkpoint/sample.js';

// Writes the sample of today's format: `npx tsx scripts/write-checkpoint-sample.ts v3`.

/** These are never rewritten. Add a version here when it is released. */
const RELEASED = ['v1', 'v2'];

const version = process.argv[2] ?? '';
if (!/^v\d+$/.test(version) || RELEASED.includes(version)) {
  throw new Error('Name a version that has not been released, such as v3.');
}
const target = `test/checkpoint/samples/${version}`;

// A checkpoint holds its input's full path, so it is written where that says nothing about the machine.
const dir = mkdtempSync(join(tmpdir(), 'sample-'));
for (const name of JOB_NAMES) await runStages(name, join(dir, name), 0, 2);
rmSync(target, { recursive: true, force: true });
cpSync(dir, target, { recursive: true });
rmSync(dir, { recursive: true });
