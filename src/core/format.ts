import type { Arena } from './columns/arena.js';
import type { Needs } from './columns/needs.js';
import type { Spec } from './connector.js';
import { TidemarkError } from './errors.js';
import type { Json } from './json.js';
import type { RowLocation, SourceChunk } from './source.js';
import type { Spans } from './spans.js';

/** Turns bytes into rows and rows into bytes, for any connector. */
export interface Format<T> {
  /** Names the format in plans and errors. */
  readonly name: string;
  /** The ending of a file in this format, without the dot. */
  readonly extension: string;
  /** The fields of every row, when they are known. */
  readonly columns?: readonly string[];
  /**
   * The fields that hold decimal text.
   * @internal
   */
  readonly decimals?: readonly string[];
  /**
   * Whether a row that can be read is sure to be whole, as a JSON object is.
   * A followed file's last row then needs no line end.
   */
  readonly selfDelimiting?: boolean;
  /** @internal */
  readonly spec?: Spec;
  /**
   * Set by a format that is no stream of bytes. Its four methods below then only throw.
   * @internal
   */
  readonly wholeFiles?: WholeFiles<T>;
  /** Starts reading one file or connection. */
  decoder(options: DecoderOptions): Decoder<T>;
  /** Reads one whole message that holds one row and no header, such as a Kafka record. Throws if it is a bad row. */
  decodeMessage(
    bytes: Uint8Array,
    message: RowLocation & {
      /** Told how many unreadable values of the row a permissive format turned into null, if any. */
      readonly onNulled?: (count: number) => void;
    },
  ): T;
  /**
   * Reads many messages at once, as `decodeMessage` would each. It may give the rows as columns: see `chunkOf`.
   * @internal
   */
  decodeMessages?(messages: Messages): Decoded<T>;
  /** Starts writing one file. */
  encoder(): Encoder;
  /** Writes one row as one message, with no header and no line end. */
  encodeMessage(row: unknown): Uint8Array;
}

/**
 * Some messages from one place.
 * @internal
 */
export interface Messages<Bytes extends Uint8Array = Uint8Array> {
  readonly values: Spans<Bytes>;
  /** The offset of each. */
  readonly lines: ArrayLike<number>;
  readonly path: string;
  readonly needs?: Needs;
  /** Where the rows may lie, if they are only lent. */
  readonly arena?: Arena;
}

/** Where a decoder starts. */
export interface DecoderOptions {
  /** Names the input in errors. */
  readonly path: string;
  /** Carries on from an earlier decoder of the same input. The bytes must then start at its `offset`. */
  readonly resume?: DecoderPosition;
  /**
   * Given this, a decoder may hand its rows over as columns: see `chunkOf`.
   * @internal
   */
  readonly needs?: Needs;
}

/** A place between two rows. */
export interface DecoderPosition {
  /** How many bytes of the input, after any decompression, lie before it. */
  readonly offset: number;
  /** All else that a new decoder needs to carry on: the header, the encoding, the line number. */
  readonly state: Json;
}

/** The rows that some bytes completed. */
export type Decoded<T> = Pick<SourceChunk<T>, 'rows' | 'bad' | 'nulled' | 'locate'>;

/** Reads one input. Rows never depend on how the bytes were cut. A fault of the whole input is thrown. */
export interface Decoder<T> {
  /**
   * Takes the next bytes, and keeps no reference to them.
   * It may hold rows back until it has seen enough to tell the dialect.
   */
  push(bytes: Uint8Array): Decoded<T>;
  /** No more bytes have come for now, as on a live input: gives every complete row held back, and never half a line. */
  flush(): Decoded<T>;
  /** The input has ended: gives the rest, a last line with no line end included. */
  end(): Decoded<T>;
  /** The place after the last row given. Cheap enough to call after each `push`. */
  position(): DecoderPosition;
}

/** Writes one file. */
export interface Encoder {
  /** The bytes of these rows, after the header on the first call. */
  encode(rows: readonly unknown[]): Uint8Array;
}

/**
 * A format whose files are read by random access, and are of no use until they are whole, as when an index ends them.
 * @internal
 */
export interface WholeFiles<T> {
  /**
   * The rows after the first `skip`, good or bad. It gives a last part even if there are none. A part that is lent need
   * not stay valid once the next is asked for.
   */
  read(file: RandomAccessFile, skip: number, options?: { readonly isLent?: boolean }): AsyncIterable<FileRows<T>>;
  /** Throws if no row could be written. */
  checkWritable(): Promise<void>;
  /** Starts a draft: the rows of one file, in a form that is valid after each `encode`. */
  draftEncoder(): Encoder;
  /** The file for a draft, which an earlier run with other options may have written. */
  fromDraft(draft: RandomAccessFile): AsyncIterable<Uint8Array>;
}

/** @internal */
export interface RandomAccessFile {
  readonly path: string;
  readonly size: number;
  /** Just these bytes, for the caller to keep. */
  read(position: number, length: number): Promise<Uint8Array>;
}

/** @internal */
export interface FileRows<T> {
  readonly decoded: Decoded<T>;
  readonly isLast: boolean;
}

/**
 * The file lacks its end, which its writer may yet add.
 * @internal
 */
export class UnfinishedFile extends TidemarkError {}

/** @internal */
export function needsFiles(format: string, user: string): TidemarkError {
  return new TidemarkError(
    'INVALID_ARGUMENT',
    `${format}() reads and writes whole files, so it works with files() and fileSink(), and not with ${user}. ` +
      'Use a format such as jsonl() there.',
  );
}

/**
 * For a connector that has no files.
 * @internal
 */
export function refuseWholeFiles(user: string, format: unknown): void {
  const { name, wholeFiles } = (format ?? {}) as Partial<Format<unknown>>;
  if (wholeFiles) throw needsFiles(name!, user);
}
