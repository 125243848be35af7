import { pipeline, Readable } from 'node:stream';
import { crc32, createGunzip } from 'node:zlib';
import { show, TidemarkError } from '../../core/errors.js';
import { handled } from '../../core/thenable.js';
import type { BufferPool } from './buffer-pool.js';
import { Descriptor } from './descriptor.js';
import { type Found, foundOf, isAbsent } from './listing.js';
import { MOST_TRIMMED, PIECE, pieceEnds, pieceSizeFor } from './pieces.js';

/** Several pieces are read at once, because each read costs a trip to the thread pool. */
const USUAL_READS = { blockSize: 4 * PIECE, atOnce: 1 };
/** A read can wait a millisecond for a core, and takes a second one to check. */
const LARGE_READS = { blockSize: 16 * PIECE, atOnce: 3 };
/** A file of this size is worth `LARGE_READS`. Smaller ones may be open by the dozen. */
export const LARGE = 8 * 1024 * 1024;
/** A file up to this size is read at once, as each further read has to check that the file is still the same. */
const SMALL = 8 * PIECE;
const WINDOW = 4096;
/** A block starts so much early, for what the piece before it left, and for the print. */
const OVERLAP = MOST_TRIMMED + WINDOW;

/**
 * Enough to recognise the part of a file that has been read. Nothing after that part counts, so it may be repaired or
 * added to.
 */
export interface Mark {
  /** How many bytes on disk have been read. */
  readonly seen: number;
  /** A checksum of the first and last 4 KiB of them. */
  readonly print: number;
}

/** Some unpacked bytes, valid until the next are asked for, or as `Pace.ahead` says. */
export interface Piece extends Mark {
  readonly bytes: Uint8Array;
}

/** How a file's pieces are taken. */
export interface Pace {
  readonly rowsPerPiece: number;
  /** A piece stays valid while so many more are asked for. */
  readonly ahead: number;
}

/** What one read gives. */
interface Block {
  readonly bytes: Buffer;
  /** Where they lie in the file. */
  readonly start: number;
  /** Where those start that were not in the block before. */
  readonly from: number;
}

/** The file that was listed is no longer there as it was. */
export class FileChanged extends Error {
  constructor(readonly path: string) {
    super(`${path} changed`);
  }
}

/** Gzip data stops short of its end. */
export class GzipCutShort extends TidemarkError {}

/** One descriptor, on a file as far as it reached when it was opened. */
export class OpenFile {
  /** The last bytes read from disk, and where they lay. */
  private latest: { readonly bytes: Buffer; readonly at: number };
  /** The buffers to give back on closing. */
  private readonly taken: Buffer[];
  private begun: AsyncGenerator<Piece> | undefined;

  private constructor(
    private readonly handle: Descriptor,
    readonly found: Found,
    private readonly head: Buffer,
    private readonly buffers: BufferPool,
  ) {
    this.taken = [head];
    this.latest = windowAtEnd(head, 0);
  }

  /** The first piece of a small file is all of it. */
  static async open(path: string, buffers: BufferPool, { readsFirstPiece = false } = {}): Promise<OpenFile> {
    const handle = await Descriptor.open(path).catch((error: unknown) =>
      Promise.reject(isAbsent(error) ? new FileChanged(path) : error),
    );
    try {
      const found = foundOf(path, handle.stat());
      const firstPiece = found.size <= SMALL ? found.size : PIECE;
      const head = buffers.take(readsFirstPiece ? firstPiece : Math.min(found.size, WINDOW));
      return new OpenFile(handle, found, await fill(handle, path, head, 0), buffers);
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  get gzip(): boolean {
    return this.head[0] === 0x1f && this.head[1] === 0x8b;
  }

  async startsWith({ seen, print }: Mark): Promise<boolean> {
    return seen <= this.found.size && (await this.printAt(seen)) === print;
  }

  /** The content from an offset into the unpacked bytes. */
  from(offset: number, pace: Pace): AsyncGenerator<Piece> {
    if (this.gzip) return this.unpacked(offset);
    return (offset === 0 ? this.begun : undefined) ?? this.plain(offset, pace);
  }

  /** Starts the reads for a coming call of `from(0, pace)`. */
  begin(pace: Pace): void {
    if (!this.gzip) this.begun ??= this.plain(0, pace);
  }

  async markAtEnd(): Promise<Mark> {
    return { seen: this.found.size, print: await this.printAt(this.found.size) };
  }

  /** Any bytes as they are on disk. After `markAtEnd`, the file must still end as it did then. */
  async range(position: number, length: number): Promise<Uint8Array> {
    const bytes = await this.bytesAt(position, length);
    const { bytes: known, at } = this.latest;
    if (!known.equals(await this.bytesAt(at, known.length))) throw new FileChanged(this.found.path);
    return bytes;
  }

  /** Waits for any read in flight. */
  async close(): Promise<void> {
    await this.handle.close();
    for (const buffer of this.taken.splice(0)) this.buffers.release(buffer);
  }

  /** It starts reading at once. */
  private plain(offset: number, { rowsPerPiece, ahead }: Pace): AsyncGenerator<Piece> {
    const { head } = this;
    const { size } = this.found;
    const pieceSize = size > PIECE ? pieceSizeFor(head, rowsPerPiece) : PIECE;
    const reads = size >= LARGE ? LARGE_READS : USUAL_READS;
    const blockSize = Math.max(pieceSize, reads.blockSize);
    const isInHead = offset < head.length && (head.length > WINDOW || head.length === size);
    const coming: Promise<Block>[] = isInHead ? [Promise.resolve({ bytes: head, start: 0, from: offset })] : [];
    const ring: Buffer[] = [];
    const ringSize = 1 + reads.atOnce + Math.ceil((ahead * pieceSize) / blockSize);
    let from = isInHead ? head.length : offset;
    let blocks = 0;

    const readAhead = (): void => {
      for (; coming.length < reads.atOnce && from < size; from += blockSize) {
        const start = Math.max(0, from - OVERLAP);
        const buffer = (ring[blocks++ % ringSize] ??= this.takeBuffer(Math.min(size - start, OVERLAP + blockSize)));
        const bytes = buffer.subarray(0, Math.min(size, from + blockSize) - start);
        coming.push(handled(this.read({ bytes, start, from })));
      }
    };
    const nextBlock = (): Promise<Block> | undefined => {
      const next = coming.shift();
      readAhead();
      return next;
    };
    readAhead();
    return this.piecesOf(nextBlock, offset, pieceSize);
  }

  private async *piecesOf(
    nextBlock: () => Promise<Block> | undefined,
    offset: number,
    pieceSize: number,
  ): AsyncGenerator<Piece> {
    let at = offset;
    for (let block; (block = await nextBlock());) {
      const { bytes, start, from } = block;
      const isHead = bytes === this.head;
      if (!isHead) await this.checkFollows(block);
      const isTakenWhole = isHead || start + bytes.length === this.found.size;
      for (const end of pieceEnds(bytes, from - start, pieceSize, isTakenWhole)) {
        const print = this.printOf(bytes.subarray(Math.max(0, end - WINDOW), end));
        yield { bytes: bytes.subarray(at - start, end), seen: start + end, print };
        at = start + end;
      }
    }
  }

  private takeBuffer(length: number): Buffer {
    const buffer = this.buffers.take(length);
    this.taken.push(buffer);
    return buffer;
  }

  /** Gzip cannot be entered in the middle, so what lies before the offset is unpacked and thrown away. */
  private async *unpacked(offset: number): AsyncGenerator<Piece> {
    const { size: seen, path } = this.found;
    const print = await this.printAt(seen);
    const gunzip = pipeline(
      Readable.from(this.packed(), { objectMode: false }),
      createGunzip({ chunkSize: PIECE }),
      () => {},
    );
    let skip = offset;
    // Zlib's output comes in sizes that depend on timing, so what does not fill a piece waits for more.
    let held: Buffer = Buffer.alloc(0);
    try {
      for await (const bytes of gunzip as AsyncIterable<Buffer>) {
        held = held.length === 0 ? bytes.subarray(skip) : Buffer.concat([held, bytes]);
        skip = Math.max(0, skip - bytes.length);
        for (; held.length >= PIECE; held = held.subarray(PIECE)) yield { bytes: held.subarray(0, PIECE), seen, print };
      }
    } catch (error) {
      if (held.length > 0) yield { bytes: held, seen, print };
      const { code, message } = error as NodeJS.ErrnoException;
      if (!code?.startsWith('Z_')) throw error;
      const Fault = code === 'Z_BUF_ERROR' ? GzipCutShort : TidemarkError;
      throw new Fault(
        'BAD_FORMAT',
        `${show(path, 300)} is damaged or incomplete gzip (${message}). Copy it again, or move it out of the input.`,
        { cause: error },
      );
    }
    yield { bytes: held, seen, print };
  }

  private async *packed(): AsyncGenerator<Buffer> {
    const { size } = this.found;
    // Zlib may still be reading it when the file is closed.
    yield Buffer.from(this.head);
    const { blockSize } = USUAL_READS;
    for (let at = this.head.length; at < size; at += blockSize) {
      const block = await this.read({ bytes: Buffer.allocUnsafe(Math.min(blockSize, size - at)), start: at, from: at });
      await this.checkFollows(block);
      yield block.bytes;
    }
  }

  /** Fills a block. The first 4 KiB are checked afterwards, since a writer that overtakes a read has been there before. */
  private async read(block: Block): Promise<Block> {
    await fill(this.handle, this.found.path, block.bytes, block.start);
    const first = this.head.subarray(0, WINDOW);
    if (!first.equals(await this.bytesAt(0, first.length))) throw new FileChanged(this.found.path);
    return block;
  }

  /** The last 4 KiB of the block before must still be as they were. */
  private async checkFollows({ bytes, start }: Block): Promise<void> {
    const { bytes: known, at } = this.latest;
    const isInBlock = at >= start && at + known.length <= start + bytes.length;
    const now = isInBlock ? bytes.subarray(at - start) : await this.bytesAt(at, known.length);
    if (!known.equals(now.subarray(0, known.length))) throw new FileChanged(this.found.path);
    const window = windowAtEnd(bytes, start);
    // The buffer may be filled again before the next block is checked.
    this.latest = { ...window, bytes: Buffer.from(window.bytes) };
  }

  private bytesAt(position: number, length: number): Promise<Buffer> {
    return fill(this.handle, this.found.path, Buffer.allocUnsafe(length), position);
  }

  private async printAt(seen: number): Promise<number> {
    const start = Math.max(0, seen - WINDOW);
    if (seen <= this.head.length) return this.printOf(this.head.subarray(start, seen));
    this.latest = { bytes: await this.bytesAt(start, seen - start), at: start };
    return this.printOf(this.latest.bytes);
  }

  private printOf(window: Buffer): number {
    return crc32(window, crc32(this.head.subarray(0, window.length)));
  }
}

function windowAtEnd(buffer: Buffer, position: number): { bytes: Buffer; at: number } {
  const start = Math.max(0, buffer.length - WINDOW);
  return { bytes: buffer.subarray(start), at: position + start };
}

async function fill(handle: Descriptor, path: string, buffer: Buffer, position: number): Promise<Buffer> {
  for (let filled = 0; filled < buffer.length;) {
    const bytesRead = await handle.read(buffer, filled, position + filled);
    if (bytesRead === 0) throw new FileChanged(path);
    filled += bytesRead;
  }
  return buffer;
}
