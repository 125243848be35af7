import { basename, dirname, sep } from 'node:path';
import type { Tracked } from './entry.js';
import { fileAt, filesIn, type Found } from './listing.js';
import { FileChanged, OpenFile } from './open-file.js';

/**
 * Finds where each known file is now. A match always starts with the bytes that were read.
 * A file that is not in the result is gone, or holds something else.
 */
export async function recognise(known: readonly Tracked[], listed: ReadonlyMap<string, Found>, roots: readonly string[]): Promise<Map<Tracked, Found>> {
  const matches = new Map<Tracked, Found>();
  const taken = new Set<string>();
  const atPath = async ({ path }: Found): Promise<Found[]> => [listed.get(path) ?? (await fileAt(path)) ?? []].flat();
  const beside = once(filesIn);
  const listedById = once(async () => byId([...listed.values()]));
  const listedByName = once(async () => byName([...listed.values()]));
  const isInput = (path: string): boolean => roots.some((root) => path === root || path.startsWith(root.endsWith(sep) ? root : root + sep));
  const besideById = once(async (folder) => byId(await beside(folder)));

  // Surest first, and each for all files before the next: a rotated log must be found before its successor is taken for it.
  const searches: ((was: Found) => Promise<readonly Found[]>)[] = [
    // Moved or copied with the whole input, as by a deployment to a new folder.
    async ({ path }) => (isInput(path) ? [] : ((await listedByName('')).get(basename(path)) ?? [])),
    // Where it was.
    async (was) => (await atPath(was)).filter(({ id }) => id === was.id),
    // Renamed, within the input or to a name beside it that the input does not cover.
    async ({ id }) => (await listedById('')).get(id) ?? [],
    async ({ id, path }) => (await besideById(dirname(path))).get(id) ?? [],
    // Written anew under its name, as by an editor, rsync or a move to another disk.
    atPath,
    // Copied and then truncated, as by logrotate's copytruncate. While the original is whole, a copy is another file.
    async (was) => ((await atPath(was))[0]?.id === was.id ? (await beside(dirname(was.path))).filter(({ mtime }) => mtime >= was.mtime) : []),
  ];
  let missing = known;
  for (const search of searches) {
    for (const file of missing) {
      for (const found of await search(file.found)) {
        if (taken.has(found.path) || !(await carriesOn(found, file))) continue;
        matches.set(file, found);
        taken.add(found.path);
        break;
      }
    }
    missing = missing.filter((file) => !matches.has(file));
  }
  return matches;
}

async function carriesOn(found: Found, { found: was, entry }: Tracked): Promise<boolean> {
  if (!entry?.seen) return found.id === was.id;
  if (found.size < entry.seen) return false;
  if (found.id === entry.id && found.mtime === entry.mtime && found.size === entry.seen) return true;
  let file: OpenFile | undefined;
  try {
    file = await OpenFile.open(found.path, false);
    return file.found.id === found.id && (await file.startsWith(entry));
  } catch (error) {
    if (error instanceof FileChanged) return false;
    throw error;
  } finally {
    await file?.close();
  }
}

function byId(files: readonly Found[]): Map<string, Found[]> {
  return new Map(files.map((found) => [found.id, [found]]));
}

function byName(files: readonly Found[]): Map<string, Found[]> {
  const named = new Map<string, Found[]>();
  for (const found of files) if (!named.get(basename(found.path))?.push(found)) named.set(basename(found.path), [found]);
  return named;
}

function once<V>(make: (key: string) => Promise<V>): (key: string) => Promise<V> {
  const made = new Map<string, Promise<V>>();
  return (key) => made.get(key) ?? made.set(key, make(key)).get(key)!;
}
