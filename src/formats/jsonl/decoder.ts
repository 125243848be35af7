import type { Arena } from '../../core/columns/arena.js';
import { blockOf } from '../../core/columns/chunk.js';
import type { Decoded, Decoder, DecoderOptions, DecoderPosition } from '../../core/format.js';
import { asFault } from '../fault.js';
import type { Plan } from '../scan/plan.js';
import type { Scan } from '../scan/scan.js';
import type { ScanningDecoder } from '../scan/scanning-decoder.js';
import { LF } from '../text/block.js';
import { joinBytes, NO_BYTES, utf8Text } from '../text/bytes.js';
import { LineDecoder, PREFIX } from '../text/decoder.js';
import { detectEncoding } from '../text/encoding.js';
import { transcoder } from '../text/transcoder.js';
import { ArrayDecoder, isArrayState } from './array-decoder.js';
import { JsonlReader, type JsonlSettings } from './reader.js';
import { validate } from './standard-schema.js';

const OPEN_OBJECT = 123;
const LONGEST_MARK = 4;
const NOTHING: Decoded<never> = { rows: [] };

/** Holds the first bytes of an input until they show it to be JSON Lines or a JSON array, and then hands it over. */
export class JsonDecoder implements ScanningDecoder<unknown> {
  private chosen: Decoder<unknown> | undefined;
  private arena: Arena | undefined;
  private head = NO_BYTES;

  constructor(
    private readonly settings: JsonlSettings,
    private readonly options: DecoderOptions,
  ) {
    const state = options.resume?.state ?? null;
    if (state !== null) this.chosen = isArrayState(state) ? new ArrayDecoder(settings, options) : this.lineDecoder();
  }

  push(bytes: Uint8Array): Decoded<unknown> {
    if (this.head.length === 0 && bytes[0] === OPEN_OBJECT) this.chosen ??= this.lineDecoder();
    if (this.chosen !== undefined) return this.chosen.push(bytes);
    this.head = joinBytes([this.head, bytes]);
    return this.head.length >= PREFIX ? this.handOver(true) : NOTHING;
  }

  get wasQuick(): boolean {
    return this.chosen instanceof LineDecoder && this.chosen.wasQuick;
  }

  lendFrom(arena: Arena): void {
    this.arena = arena;
    if (this.chosen instanceof LineDecoder) this.chosen.lendFrom(arena);
  }

  scanPlan(): Plan | undefined {
    return this.chosen instanceof LineDecoder ? this.chosen.scanPlan() : undefined;
  }

  pushScanned(bytes: Uint8Array, scan: Scan | undefined): Decoded<unknown> {
    return this.chosen instanceof LineDecoder ? this.chosen.pushScanned(bytes, scan) : this.push(bytes);
  }

  flush(): Decoded<unknown> {
    if (this.chosen !== undefined) return this.chosen.flush();
    const first = this.handOver(false);
    return this.chosen === undefined ? first : joined(first, this.flush());
  }

  end(): Decoded<unknown> {
    return this.chosen?.end() ?? joined(this.handOver(true), this.end());
  }

  position(): DecoderPosition {
    return this.chosen?.position() ?? { offset: 0, state: null };
  }

  private handOver(must: boolean): Decoded<unknown> {
    const { head } = this;
    this.chosen = this.choose(must);
    if (this.chosen === undefined) return NOTHING;
    this.head = NO_BYTES;
    return this.chosen.push(head);
  }

  private choose(must: boolean): Decoder<unknown> | undefined {
    const { head, settings } = this;
    if (!must && head.length < LONGEST_MARK && !head.includes(LF)) return undefined;
    let encoding: string | undefined;
    try {
      encoding = detectEncoding(head, settings.encoding);
    } catch (thrown) {
      throw asFault(thrown).toError({ path: this.options.path });
    }
    const toUtf8 = transcoder(encoding, 0);
    const opening = utf8Text(joinBytes([toUtf8.write(head.subarray(0, PREFIX)), toUtf8.end()])).trimStart();
    if (!must && /^(?:\[ *)?$/.test(opening)) return undefined;
    if (!/^\[\s*[{\]]|^\[ *[\r\n]/.test(opening)) return this.lineDecoder();
    // A Standard Schema may ask for rows that are arrays.
    if (settings.validator !== undefined) {
      const [firstLine, ...rest] = opening.split(/[\r\n]/, 2);
      if (!must && rest.length === 0) return undefined;
      if (this.isRow(firstLine!)) return this.lineDecoder();
    }
    return new ArrayDecoder(settings, { path: this.options.path }, encoding);
  }

  private isRow(line: string): boolean {
    try {
      validate(this.settings.validator!, JSON.parse(line));
      return true;
    } catch {
      return false;
    }
  }

  private lineDecoder(): Decoder<unknown> {
    const { settings, options } = this;
    const decoder = new LineDecoder(settings, options, (state) => new JsonlReader(settings, options, state));
    if (this.arena) decoder.lendFrom(this.arena);
    return decoder;
  }
}

/** For the few rows at the start of an input, so it may make objects of them all. */
function joined<T>(first: Decoded<T>, second: Decoded<T>): Decoded<T> {
  if (blockOf(first).length === 0 && !first.bad?.length) return second;
  if (blockOf(second).length === 0 && !second.bad?.length) return first;
  const count = first.rows.length;
  const laterBad = (second.bad ?? []).map((bad) => ({ ...bad, index: bad.index! + count }));
  return {
    rows: [...first.rows, ...second.rows],
    bad: [...(first.bad ?? []), ...laterBad],
    nulled: (first.nulled ?? 0) + (second.nulled ?? 0),
    locate: (index) => (index < count ? first.locate!(index) : second.locate!(index - count)),
  };
}
