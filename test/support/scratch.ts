import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** A folder that goes when the test ends. */
export function scratch() {
  const dir = mkdtempSync(join(tmpdir(), 'tidemark-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}
