import { checkFactoryArguments, checkOptions } from '../../core/arguments.js';
import { show, TidemarkError } from '../../core/errors.js';
import { type Format, needsFiles } from '../../core/format.js';
import { type Column, decimalsOf, fieldsOf, type RowOf, type Schema, toColumns } from '../../formats/schema.js';
import { readParquet } from './reading/file.js';
import { draftEncoder } from './writing/draft.js';
import { writeParquet } from './writing/file.js';
import { loadWriter } from './library.js';
import { typeOfSchema } from './writing/types.js';

/**
 * Parquet, for `files` and `fileSink`. The rows have the schema's fields, converted to its types.
 *
 * @example
 * ```ts
 * files('orders/', { format: parquet({ schema: { ts: 'timestamp', shop: 'string', total: 'decimal' } }) });
 * ```
 */
export function parquet<const S extends Schema>(options: { readonly schema: S }): Format<RowOf<S>>;
/** Parquet, with every column that the file has. Name the rows' type as in `parquet<Order>()`: nothing checks it. */
export function parquet<T = Record<string, unknown>>(options?: { readonly schema?: undefined }): Format<T>;
export function parquet(options: { readonly schema?: unknown } = {}): Format<unknown> {
  checkFactoryArguments('parquet()', arguments, 1);
  checkOptions('parquet()', options, ['schema']);
  const columns = options.schema === undefined ? undefined : toColumns('parquet()', options.schema);
  columns?.forEach(checkColumn);
  const refuse = (): never => {
    throw needsFiles('parquet', 'a stream of bytes or a message');
  };
  return {
    name: 'parquet',
    extension: 'parquet',
    columns: columns && fieldsOf(columns),
    decimals: columns && decimalsOf(columns),
    spec: { kind: 'parquet', options: { ...options } },
    wholeFiles: {
      read: (file, skip, { isLent = false } = {}) => readParquet(file, columns, skip, isLent),
      async checkWritable() {
        if (columns) typeOfSchema(columns);
        await loadWriter();
      },
      draftEncoder: () => draftEncoder(columns),
      fromDraft: writeParquet,
    },
    decoder: refuse,
    decodeMessage: refuse,
    encoder: refuse,
    encodeMessage: refuse,
  };
}

function checkColumn({ field, index, part }: Column): void {
  if (index === undefined && part === undefined) return;
  throw new TidemarkError(
    'INVALID_ARGUMENT',
    `A Parquet column is found by its name. In the schema of parquet(), give ${show(field)} one name and no index.`,
  );
}
