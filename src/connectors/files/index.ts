import { fileURLToPath } from 'node:url';
import { checkFactoryArguments, checkOptions, invalid, oneOf, wholeNumber } from '../../core/arguments.js';
import { type Duration, toMillis } from '../../core/duration.js';
import { show } from '../../core/errors.js';
import type { Format } from '../../core/format.js';
import type { Source } from '../../core/source.js';
import { readFiles } from './reader.js';
import type { Settings } from './settings.js';

/** How `files` reads. */
export interface FilesOptions<T> {
  /** Turns each file into rows: `csv()`, `jsonl()`, `lines()` or `parquet()`. */
  readonly format: Format<T>;
  /** Never ends: also reads files that appear later, and follows files that grow or are rotated. */
  readonly watch?: boolean;
  /**
   * Which file is read first: by `'name'` (the default; `part-2` before `part-10`), the oldest (`'modified'`) or the
   * newest (`'latest'`). `'eventTime'` gives each file its own watermark and reads whichever is furthest behind.
   */
  readonly order?: 'name' | 'modified' | 'latest' | 'eventTime';
  /** Makes one batch of every so many files. */
  readonly maxFilesPerTrigger?: number;
  /**
   * With `watch`, how long a file must stay unchanged before a last line with no line end counts as finished.
   * Default: 3 seconds, or 1 minute once the file has been seen to grow.
   */
  readonly settle?: Duration;
}

/**
 * Reads a file, a folder with its subfolders, a glob, or a list of these. Gzip is unpacked. Inside a folder, names that
 * start with `.` or `_` are skipped. With a checkpoint, a run carries on from the row where the last one stopped.
 *
 * @example
 * ```ts
 * const format = csv({ schema: { ts: 'timestamp', page: 'string' } });
 * const visits = Stream.from(files('visits/*.csv', { format, watch: true }));
 * ```
 */
export function files<T>(path: string | URL | readonly (string | URL)[], options: FilesOptions<T>): Source<T> {
  checkFactoryArguments('files()', arguments, 2);
  const settings = settingsOf(path, options);
  const { paths, format, watch } = settings;
  const read: Source<T>['read'] = (context) => readFiles(settings, context);
  return {
    name: `files(${show(paths[0], 200)}${paths.length > 1 ? ` and ${paths.length - 1} more` : ''})`,
    bounded: !watch,
    replayable: true,
    columns: format.columns,
    decimals: format.decimals,
    spec: { kind: 'files', options: { ...options, path: Array.isArray(path) ? paths : paths[0] } },
    lendingRead: read,
    read,
  };
}

function settingsOf<T>(path: unknown, options: FilesOptions<T>): Settings<T> {
  const paths = (Array.isArray(path) ? path : [path]).map((one: unknown) =>
    one instanceof URL && one.protocol === 'file:' ? fileURLToPath(one) : one,
  );
  if (paths.length === 0 || !paths.every((one): one is string => typeof one === 'string' && one !== '')) {
    throw invalid('The path of files()', 'a file, a folder, a glob or a list of these', path);
  }
  checkOptions('files()', options, ['format', 'watch', 'order', 'maxFilesPerTrigger', 'settle']);
  if (typeof options?.format?.decoder !== 'function')
    throw invalid('The format of files()', 'a format such as csv(), jsonl() or lines()', options?.format);
  const { format, watch = false, order = 'name', maxFilesPerTrigger, settle } = options;
  if (typeof watch !== 'boolean') throw invalid('The watch option of files()', 'true or false', watch);
  return {
    paths,
    format,
    watch,
    order: oneOf('The order of files()', order, ['name', 'modified', 'latest', 'eventTime']),
    filesPerBatch:
      maxFilesPerTrigger === undefined ? Infinity : wholeNumber('maxFilesPerTrigger', maxFilesPerTrigger, 1),
    settleMs: settle === undefined ? undefined : toMillis(settle, 'The settle option of files()'),
  };
}
