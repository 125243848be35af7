import type { Arena } from '../../core/columns/arena.js';
import type { Needs } from '../../core/columns/needs.js';
import { show, TidemarkError } from '../../core/errors.js';
import type { Decoded, Decoder, DecoderPosition, Format } from '../../core/format.js';
import { turn } from '../../core/host.js';
import { isScanning } from '../../formats/scan/scanning-decoder.js';
import type { Entry } from './entry.js';
import { GzipCutShort, type Mark, type OpenFile, type Pace } from './open-file.js';
import { partsOf } from './pieces.js';
import { countOf, NOTHING, slice } from './results.js';
import type { ScannedPiece, ScanThreads } from './scan-threads.js';

/** Some rows of a file, and its entry once they are taken. The last step's entry has `end`. */
export interface Step<T> {
  readonly decoded: Decoded<T>;
  readonly entry: Entry;
  /** Why the end of the file was kept back, if it could not be read. */
  readonly fault?: TidemarkError;
}

type Part = Pick<ScannedPiece, 'bytes' | 'scan'>;

/** What is the same for all files of a source in one run. */
export interface WayToDecode<T> {
  readonly format: Format<T>;
  readonly needs: Needs | undefined;
  readonly arena: Arena | undefined;
  readonly threads: ScanThreads | undefined;
  readonly pace: Pace;
}

/** A small file is cheaper to decode again, should it grow, than to keep a decoder's state for in every checkpoint. */
const SMALL = 64 * 1024;
/** Less than this is decoded before another thread could help. */
const WORTH_THREADS = 1024 * 1024;
/** Decoding so much takes long enough for the next read to have come. */
const WORTH_A_TURN = 256 * 1024;

const isLineEnd = (byte: number | undefined): boolean => byte === 0x0a || byte === 0x0d;
// UTF-16 and UTF-32 pad a line end with zeros.
const isNotPadding = (byte: number): boolean => byte !== 0;

/**
 * Decodes one open file from its entry to its end.
 * Whatever it has not given is on disk, so it can be dropped at any step.
 */
export class Cursor<T> {
  private readonly decoder: Decoder<T>;
  private mark: Mark;
  /** How many unpacked bytes lie before the next piece. */
  private at: number;
  private lastByte: number | undefined;
  /** How many of the coming results were given before. */
  private skip: number;
  private cut: number | undefined;
  /** Whether the row that stopped at `cut` turned out to go on. */
  private continued = false;
  /** How many results lie before the decoder's position, if it began at the start. */
  private count = 0;

  constructor(
    private readonly file: OpenFile,
    private readonly before: Entry | undefined,
    private readonly way: WayToDecode<T>,
  ) {
    const { format, needs, arena } = way;
    const { offset = 0, state = null, given = 0, cut, seen = 0, print = 0 } = before ?? {};
    const resume = offset > 0 ? { offset, state } : undefined;
    this.decoder = format.decoder({ path: file.found.path, resume, needs });
    if (arena && isScanning(this.decoder)) this.decoder.lendFrom(arena);
    this.mark = { seen, print };
    this.at = offset;
    this.skip = given;
    this.cut = cut;
  }

  /** A file that is followed may still grow, so a last line with no line end is taken only once it has settled. */
  async *steps(following?: { readonly settled: boolean }): AsyncGenerator<Step<T>> {
    let fault: TidemarkError | undefined;
    try {
      for await (const piece of this.pieces()) {
        if (piece.seen > this.mark.seen) this.mark = piece;
        for (const part of this.partsOf(piece)) {
          this.note(part.bytes);
          const decoded = this.decode(part);
          // Only a turn of the event loop starts the read that checks the next block.
          if (part.bytes.length >= WORTH_A_TURN) await turn();
          yield* this.stepOf(decoded);
        }
      }
    } catch (error) {
      if (!following || !(error instanceof GzipCutShort)) throw error;
      fault = error;
    }
    if (!following || (this.file.gzip && !fault)) return yield this.last(this.decoder.position(), this.decoder.end());

    yield* this.stepOf(this.decoder.flush());
    const position = this.decoder.position();
    if (!fault && position.offset === this.at) return yield this.last(position, NOTHING);
    if (!fault && (this.way.format.selfDelimiting || following.settled)) {
      const rest = this.tryEnd();
      if (!(rest instanceof TidemarkError)) return yield this.last(position, rest);
      fault = rest;
    }
    yield { decoded: NOTHING, entry: { ...this.entryAt(position), end: 'held' }, fault };
  }

  private pieces(): AsyncIterable<ScannedPiece> {
    const { decoder, file } = this;
    const { pace, threads } = this.way;
    const pieces = file.from(this.at, pace);
    const isLarge = file.found.size - (file.gzip ? 0 : this.at) >= WORTH_THREADS;
    return threads && isLarge && isScanning(decoder) ? threads.scanAhead(pieces, () => decoder.scanPlan()) : pieces;
  }

  private partsOf(piece: ScannedPiece): Part[] {
    if (isScanning(this.decoder) && this.decoder.wasQuick) return [piece];
    const parts = partsOf(piece.bytes);
    return parts.length === 1 ? [piece] : parts.map((bytes) => ({ bytes }));
  }

  private decode({ bytes, scan }: Part): Decoded<T> {
    return scan && isScanning(this.decoder) ? this.decoder.pushScanned(bytes, scan) : this.decoder.push(bytes);
  }

  /** A last line that cannot be read is far more often half written than wrong. */
  private tryEnd(): Decoded<T> | TidemarkError {
    try {
      const rest = this.decoder.end();
      return rest.bad?.[0]?.error ?? rest;
    } catch (error) {
      if (error instanceof TidemarkError && !isLineEnd(this.lastByte)) return error;
      throw error;
    }
  }

  private note(bytes: Uint8Array): void {
    if (this.cut !== undefined && this.cut >= this.at && this.cut < this.at + bytes.length) {
      this.continued = !isLineEnd(bytes.subarray(this.cut - this.at).find(isNotPadding));
    }
    this.lastByte = bytes.findLast(isNotPadding) ?? this.lastByte;
    this.at += bytes.length;
  }

  private stepOf(all: Decoded<T>): Step<T>[] {
    const decoded = this.unseen(all);
    if (countOf(decoded) === 0) return [];
    const position = this.decoder.position();
    // The end is recorded with the last rows, so that a run which stops after them leaves the file free to be removed.
    const isLast = !this.file.gzip && position.offset === this.file.found.size;
    return [{ decoded, entry: isLast ? this.last(position, NOTHING).entry : this.entryAt(position) }];
  }

  /** The entry stays before `rest`, so that a line which is later carried on is never read from its middle. */
  private last(position: DecoderPosition, rest: Decoded<T>): Step<T> {
    const given = Math.max(this.skip, countOf(rest));
    const cut = given > 0 && !isLineEnd(this.lastByte) ? this.at : undefined;
    const place =
      this.at <= SMALL && !this.before?.offset && !this.before?.end
        ? { given: this.count + given }
        : { ...position, given };
    return {
      decoded: this.unseen(rest),
      entry: { ...this.entryAt({ offset: 0, state: null, ...place }, place.given, cut), end: 'read' },
    };
  }

  private entryAt({ offset, state }: DecoderPosition, given = this.skip, cut = this.cut): Entry {
    const { id, mtime } = this.file.found;
    const { seen, print } = this.mark;
    return {
      id,
      mtime,
      seen,
      print,
      ...(offset > 0 && { offset, state }),
      ...(given > 0 && { given }),
      ...(given > 0 && cut !== undefined && { cut }),
    };
  }

  private unseen(all: Decoded<T>): Decoded<T> {
    const skip = this.skip;
    this.count += countOf(all);
    this.skip = Math.max(0, skip - countOf(all));
    if (skip === 0 || this.skip > 0) return skip === 0 ? all : NOTHING;
    this.cut = undefined;
    const rest = slice(all, skip);
    if (!this.continued) return rest;

    const whole = slice(all, skip - 1, skip);
    const { path } = this.file.found;
    const { line } = whole.bad?.[0] ?? whole.locate?.(0) ?? {};
    const error = new TidemarkError(
      'INPUT_CHANGED',
      `${show(path, 300)}${line ? `, line ${line}` : ''}: this line had no line end, was read as the file's last, ` +
        'and has since been made longer, so the row given for it was cut short. ' +
        'Write whole lines, or follow the file with watch and a longer settle. ' +
        'To go on without the whole row, set onBadRow.',
    );
    return {
      ...rest,
      bad: [{ error, raw: whole.bad?.[0]?.raw ?? whole.rows[0], path, line, index: 0 }, ...(rest.bad ?? [])],
    };
  }
}
