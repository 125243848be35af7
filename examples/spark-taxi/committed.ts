import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The files that Spark has committed to a local folder. A task that failed can leave others beside them. */
export async function committedFiles(folder: string): Promise<string[]> {
  const manifest = join(folder, '_spark_metadata');
  const batches = (await readdir(manifest)).filter((name) => /^\d+(\.compact)?$/.test(name));
  const texts = await Promise.all(batches.map((name) => readFile(join(manifest, name), 'utf8')));
  // Each list starts with a version, and a compacted one repeats those before it.
  const entries = texts.flatMap((text) => text.split('\n').slice(1).filter(Boolean));
  return [...new Set(entries.map((entry) => fileURLToPath((JSON.parse(entry) as { path: string }).path)))];
}
