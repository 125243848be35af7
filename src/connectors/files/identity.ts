import { basename, dirname, isAbsolute, sep } from 'node:path';
import { BufferPool } from './buffer-pool.js';
import type { Tracked } from './entry.js';
import { fileAt, filesIn, type Found } from './listing.js';
import { FileChanged, OpenFile } from './open-file.js';

/**
 * Finds where each known file is now. A match always starts with the bytes that were read.
 * A file that is not in the result is gone, or holds something else.
 */
export async function recognise(
  known: readonly Tracked[],
  listed: ReadonlyMap<string, Found>,
  roots: readonly string[],
): Promise<Map<Tracked, Found>> {
  const matches = new Map<Tracked, Found>();
  const taken = new Set<string>();
  const atPath = async ({ path }: Found): Promise<Found[]> => [listed.get(path) ?? (await fileAt(path)) ?? []].flat();
  const beside = once(filesIn);
  const listedById = once(async () => byId([...listed.values()]));
  const newByPlace = once(async () => byPlace(unknownOf(listed, known), roots));
  const isInput = (path: string): boolean => roots.some((root) => placeIn(root, path) !== undefined);
  const besideById = once(async (folder) => byId(await beside(folder)));

  // Surest first, and each for all files before the next: a rotated log must be found before its
  // successor is taken for it.
  const searches: ((was: Found) => Promise<readonly Found[]>)[] = [
    // Moved or copied with the whole input, as by a deployment to a new folder.
    // It then has the same place in that folder.
    async ({ path }) =>
      isInput(path) ? [] : newByPlace('').then((places) => endingsOf(path).flatMap((place) => places.get(place) ?? [])),
    // Where it was.
    async (was) => (await atPath(was)).filter(({ id }) => id === was.id),
    // Renamed, within the input or to a name beside it that the input does not cover.
    async ({ id }) => (await listedById('')).get(id) ?? [],
    async ({ id, path }) => (await besideById(dirname(path))).get(id) ?? [],
    // Written anew under its name, as by an editor, rsync or a move to another disk.
    atPath,
    // Copied and then truncated, as by logrotate's copytruncate. While the original is whole, a copy is another file.
    async (was) =>
      (await atPath(was))[0]?.id === was.id
        ? (await beside(dirname(was.path))).filter(({ mtime }) => mtime >= was.mtime)
        : [],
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
    file = await OpenFile.open(found.path, new BufferPool());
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

function unknownOf(listed: ReadonlyMap<string, Found>, known: readonly Tracked[]): Found[] {
  const paths = new Set(known.map(({ found }) => found.path));
  return [...listed.values()].filter(({ path }) => !paths.has(path));
}

function byPlace(files: readonly Found[], roots: readonly string[]): Map<string, Found[]> {
  const places = new Map<string, Found[]>();
  for (const found of files) {
    for (const root of roots) {
      const place = placeIn(root, found.path);
      if (place !== undefined && !places.get(place)?.push(found)) places.set(place, [found]);
    }
  }
  return places;
}

/**
 * A path from a root that holds it, or its name if it is the root. Both are normalized, so no path starts with `./`.
 */
function placeIn(root: string, path: string): string | undefined {
  if (path === root) return basename(path);
  const prefix = root === '.' ? '' : root.endsWith(sep) ? root : root + sep;
  const place = path.slice(prefix.length);
  return path.startsWith(prefix) && !isAbsolute(place) && !place.startsWith(`..${sep}`) ? place : undefined;
}

/** The places that a path may have had under a root that is no longer known, longest first. */
function endingsOf(path: string): string[] {
  return path.split(sep).map((_, index, names) => names.slice(index).join(sep));
}

function once<V>(make: (key: string) => Promise<V>): (key: string) => Promise<V> {
  const made = new Map<string, Promise<V>>();
  return (key) => made.get(key) ?? made.set(key, make(key)).get(key)!;
}
