import type { Arena } from '../../core/columns/arena.js';
import type { Decoded, DecoderOptions, DecoderPosition } from '../../core/format.js';
import type { Json } from '../../core/json.js';
import { asFault, lineTooLong } from '../fault.js';
import type { TextSettings } from '../options.js';
import type { Plan } from '../scan/plan.js';
import type { Scan } from '../scan/scan.js';
import type { ScanningDecoder } from '../scan/scanning-decoder.js';
import { afterLastLine, CR, excerpt, LF, lineEnd, nextLine, type Block, type LineReader } from './block.js';
import { latin1Text, NO_BYTES, viewOf } from './bytes.js';
import { Charset, warnOfGuess, type CharsetGuess } from './charset.js';
import { detectEncoding, ENCODING_PREFIX } from './encoding.js';
import { Output } from './output.js';
import { releaseBuffer, takeBuffer } from './spare.js';
import { transcoder, type Transcoder } from './transcoder.js';

// Rows never depend on how the bytes were cut: every guess comes from a prefix of fixed size or from earlier rows.
// Only `flush` cuts the prefix short, and readers check each later row against what they guessed.

/** How many bytes guesses are made from. It doubles while it holds too few lines to make them. */
export const PREFIX = 64 * 1024;

/** DOS programs, and `copy` in Windows, end a file with it. */
const CTRL_Z = 0x1a;

type Occasion = 'push' | 'flush' | 'end';

type State = {
  readonly encoding: string | null;
  readonly charset: CharsetGuess;
  readonly line: number;
  readonly afterCr: boolean;
  readonly skipping: boolean;
  readonly reader: Json;
};

/** Turns bytes in any encoding into whole lines for a reader, and keeps the place between them. */
export class LineDecoder<T> implements ScanningDecoder<T> {
  wasQuick = false;
  private readonly path: string;
  private readonly reader: LineReader<T>;
  private arena: Arena | undefined;
  private encoding: string | undefined;
  private transcoder: Transcoder | undefined;
  private charset = new Charset(undefined);
  /** Unread bytes lie in `[0, held)`, and their whole lines in `[0, whole)`. */
  private bytes = NO_BYTES;
  private held = 0;
  private whole = 0;
  private received = 0;
  private offset = 0;
  private line = 1;
  private prefix = PREFIX;
  private started = false;
  /** The last line ended with CR, so an LF that comes next belongs to it. */
  private afterCr = false;
  /** The line at `offset` was refused as too long, and is being thrown away. */
  private skipping = false;

  constructor(
    private readonly settings: TextSettings,
    { path, resume }: DecoderOptions,
    makeReader: (state: Json | undefined) => LineReader<T>,
  ) {
    const state = (resume?.state ?? undefined) as State | undefined;
    this.path = path;
    try {
      this.reader = makeReader(state?.reader);
    } catch (thrown) {
      throw asFault(thrown).toError({ path });
    }
    if (resume === undefined || state === undefined) return;
    this.received = this.offset = resume.offset;
    this.useEncoding(state.encoding ?? undefined, state.charset);
    this.line = state.line;
    this.afterCr = state.afterCr;
    this.skipping = state.skipping;
    this.started = true;
  }

  push(bytes: Uint8Array): Decoded<T> {
    return this.pushScanned(bytes, undefined);
  }

  lendFrom(arena: Arena): void {
    this.arena = arena;
  }

  scanPlan(): Plan | undefined {
    return this.started && (this.encoding ?? 'utf8') === 'utf8' ? this.reader.plan?.() : undefined;
  }

  pushScanned(bytes: Uint8Array, scan: Scan | undefined): Decoded<T> {
    this.received += bytes.length;
    const output = new Output<T>(this.path);
    let rest = this.transcoder?.write(bytes) ?? bytes;
    const isMidLine = this.held > 0 || this.skipping;
    if (this.started && isMidLine) {
      // Only the line that was begun is copied, and the lines after it are read where they lie.
      const first = lineEnd(rest, 0, rest.length) + 1;
      this.append(rest.subarray(0, first));
      this.decode('push', output);
      rest = rest.subarray(first);
    }
    if (this.started) rest = this.readInPlace(rest, isMidLine ? undefined : scan, output);
    this.append(rest);
    const decoded = this.decode('push', output).result();
    this.wasQuick = output.wasQuick;
    this.releaseIfEmpty();
    return decoded;
  }

  flush(): Decoded<T> {
    return this.decode('flush', new Output(this.path)).result();
  }

  end(): Decoded<T> {
    const decoded = this.decode('end', new Output(this.path)).result();
    if (this.started) this.offset = this.received;
    this.releaseIfEmpty();
    return decoded;
  }

  position(): DecoderPosition {
    if (!this.started) return { offset: 0, state: null };
    const { encoding = null, line, afterCr, skipping } = this;
    return {
      offset: this.offset,
      state: {
        encoding,
        charset: this.charset.guess,
        line,
        afterCr,
        skipping,
        reader: this.reader.state(),
      } satisfies State,
    };
  }

  private decode(occasion: Occasion, output: Output<T>): Output<T> {
    try {
      if (this.transcoder !== undefined || this.detect(occasion)) {
        if (occasion === 'end') this.finish();
        if (this.started || this.start(occasion, output)) this.read(occasion === 'end', output);
      }
    } catch (thrown) {
      throw asFault(thrown).toError({ path: this.path });
    }
    return output;
  }

  private finish(): void {
    this.append(this.transcoder!.end());
    while (this.held > 0 && this.bytes[this.held - 1] === CTRL_Z) this.held--;
  }

  private detect(occasion: Occasion): boolean {
    if (this.held < ENCODING_PREFIX && occasion !== 'end' && !(occasion === 'flush' && this.isUrgent())) return false;
    const start = this.bytes.subarray(0, this.held);
    const chosen = this.useEncoding(detectEncoding(start, this.settings.encoding));
    this.held = this.whole = 0;
    this.append(chosen.write(start));
    return true;
  }

  /** Whether live input holds something that must come out now: a line, or the refusal of one. */
  private isUrgent(): boolean {
    return this.whole > 0 || this.held > this.settings.maxLineBytes;
  }

  private useEncoding(encoding: string | undefined, guess?: CharsetGuess): Transcoder {
    this.encoding = encoding;
    this.charset = new Charset(encoding, guess, warnOfGuess(this.settings.warnings, this.path));
    return (this.transcoder = transcoder(encoding, this.offset));
  }

  private start(occasion: Occasion, output: Output<T>): boolean {
    // With nothing read, a decoder that carries on from here must still be able to find a header.
    if (this.held === 0) return false;
    for (; ; this.prefix *= 2) {
      const full = this.held >= this.prefix;
      if (!full && occasion !== 'end' && !(occasion === 'flush' && this.isUrgent())) return false;
      const block = this.block(Math.min(this.held, this.prefix), !full && occasion === 'end');
      if (this.charset.guess === 'utf8' && latin1Text(this.bytes, 0, Math.min(3, block.end)) === '\xef\xbb\xbf')
        block.at = 3;
      this.charset.survey(this.bytes.subarray(0, block.end));
      if (this.reader.start(block, block.final || block.held > this.settings.maxLineBytes)) {
        this.started = true;
        this.readBlock(block, output);
        return true;
      }
      if (!full) return false;
    }
  }

  private read(final: boolean, output: Output<T>): void {
    if (this.skipping) this.skip(final);
    if (this.afterCr && this.held > 0) {
      if (this.bytes[0] === LF) this.consume(1);
      this.afterCr = false;
    }
    if (this.whole > 0 || (final && this.held > 0)) this.readBlock(this.block(this.held, final), output);
    const limit = this.settings.maxLineBytes;
    if (this.held <= limit) return;
    output.refuse(lineTooLong(limit), excerpt(this.bytes, 0, limit), this.line);
    this.skipping = true;
    this.discard();
  }

  /** Gives what is left unread. */
  private readInPlace(input: Uint8Array, scan: Scan | undefined, output: Output<T>): Uint8Array {
    const end = afterLastLine(input, 0, input.length);
    if (this.held > 0 || this.skipping || end === 0) return input;
    const bytes = viewOf(input);
    const block = {
      bytes,
      end,
      held: bytes.length,
      final: false,
      charset: this.charset,
      arena: this.arena,
      isLent: this.arena !== undefined,
      scan,
      at: this.afterCr && bytes[0] === LF ? 1 : 0,
      line: this.line,
    };
    this.reader.read(block, output);
    this.line = block.line;
    this.pass(bytes, block.at);
    return bytes.subarray(block.at);
  }

  private block(held: number, final: boolean): Block {
    const { bytes, charset, arena, line } = this;
    let end = held === this.held ? this.whole : afterLastLine(bytes, 0, held);
    if (final && end < held) {
      bytes[held] = LF;
      end = held + 1;
    }
    return { bytes, end, held, final, charset, arena, at: 0, line };
  }

  private readBlock(block: Block, output: Output<T>): void {
    this.reader.read(block, output);
    this.line = block.line;
    this.consume(Math.min(block.at, block.held));
  }

  private skip(final: boolean): void {
    if (this.whole === 0) {
      this.discard();
      if (!final) return;
    } else {
      this.consume(nextLine(this.bytes, lineEnd(this.bytes, 0, this.whole), this.whole));
    }
    this.skipping = false;
    this.line++;
  }

  /**
   * Throws away part of a line. The position stays at its start, as only line starts can be found again in every
   * encoding.
   */
  private discard(): void {
    this.transcoder!.pass(this.bytes, 0, this.held);
    this.held = 0;
  }

  private pass(bytes: Uint8Array, count: number): void {
    if (count === 0) return;
    this.offset = this.transcoder!.pass(bytes, 0, count);
    this.afterCr = bytes[count - 1] === CR;
  }

  private consume(count: number): void {
    this.pass(this.bytes, count);
    this.bytes.copyWithin(0, count, this.held);
    this.held -= count;
    this.whole = Math.max(0, this.whole - count);
  }

  /** A file that ends with a whole line is done with before its decoder hears of the end. */
  private releaseIfEmpty(): void {
    if (this.held > 0) return;
    releaseBuffer(this.bytes);
    this.bytes = NO_BYTES;
  }

  private append(bytes: Uint8Array): void {
    const held = this.held + bytes.length;
    // One byte stays free, for the line end that a last line may lack.
    if (held >= this.bytes.length) {
      const larger = takeBuffer(Math.max(held + 1024, 2 * this.bytes.length));
      larger.set(this.bytes.subarray(0, this.held));
      this.bytes = larger;
    }
    this.bytes.set(bytes, this.held);
    const whole = afterLastLine(this.bytes, this.held, held);
    if (whole > this.held) this.whole = whole;
    this.held = held;
  }
}
