import { show, TidemarkError } from '../../core/errors.js';
import type { Row } from '../../core/field.js';
import { keyOf } from '../../core/key.js';
import type { TimeFacts } from '../../plan/facts.js';
import { labelOf } from '../../plan/label.js';
import type { MatchNode } from '../../plan/nodes.js';
import type { Operator, OperatorState, Packet, Packets, Piece, Reporter, RowErrorHandler } from '../operator.js';
import { Outbox } from '../outbox.js';
import { type GroupKeyReader, groupKeyReader } from '../state/key-reader.js';
import { TimeQueue } from '../state/time-queue.js';
import { WaitingRows } from '../state/waiting-rows.js';
import type { Attempt, KeyAttempts, Start } from './attempt.js';
import { NO_ATTEMPTS } from './attempt-list.js';
import { Matcher, type Outcome } from './matcher.js';
import { Owners } from './owners.js';
import { resultRow } from './result-row.js';
import { settleMatches } from './skipping.js';

interface Header {
  readonly watermark: number;
  readonly nextOrder: number;
}

/** After this many attempts have been tried, a packet goes out, and the event loop and the memory guard get a turn. */
const WORK_PER_PACKET = 65_536;

/**
 * `match`: looks for a pattern in each key's rows. As the watermark moves, rows and deadlines take their turns in
 * event-time order. At one time the deadlines come first, which is what makes `within` exclusive.
 */
export class MatchOperator implements Operator, OperatorState {
  readonly state: OperatorState = this;
  private readonly readKeys: GroupKeyReader;
  private readonly matcher: Matcher;
  private readonly waiting = new WaitingRows();
  private readonly owners: Owners;
  private readonly deadlines = new TimeQueue<Start>(mayBeLive);
  private readonly outbox = new Outbox();
  private watermark = -Infinity;
  private nextOrder = 0;
  /** Of all keys, live and held. */
  private attemptCount = 0;

  constructor(
    private readonly node: MatchNode,
    private readonly time: TimeFacts,
    private readonly reporter: Reporter,
    private readonly onRowError: RowErrorHandler | undefined,
  ) {
    const selectors = node.keys.map(({ selector }) => selector);
    this.readKeys = groupKeyReader(selectors, reporter.warn);
    this.matcher = new Matcher(node.steps);
    this.owners = new Owners(this.matcher);
  }

  *push(packet: Packet): Packets {
    this.waiting.addPacket(packet, this.readKeys(packet.block), this.time.boundaries.late, this.reporter);
    this.watermark = Math.max(this.watermark, packet.watermark);
    while (this.advanceSome()) yield this.outbox.take();
    yield this.outbox.take(packet.watermark);
  }

  /** Does what is due. Returns true if it stopped early, to let the output go. */
  private advanceSome(): boolean {
    const { waiting, deadlines, watermark } = this;
    for (let work = 0; work < WORK_PER_PACKET && !this.outbox.isFull; work++) {
      if (deadlines.isDue(Math.min(watermark, waiting.next))) this.expire();
      else if (waiting.isDue(watermark)) {
        const { row, key, time } = waiting.pop();
        work += this.handleRow(row, key, time);
      } else return false;
    }
    return true;
  }

  /** Returns about how many attempts it looked at. */
  private handleRow(row: Row, value: unknown, time: number): number {
    const { matcher, owners } = this;
    const key = keyOf(value);
    const id = owners.idOf(key);
    const order = this.nextOrder++;
    let owner: KeyAttempts;
    let outcome: Outcome;
    try {
      if (!matcher.mayMatter(row, order, owners.awaitedAt(id))) return 0;
      owner = owners.at(id) ?? { key, value, live: NO_ATTEMPTS, held: [] };
      outcome = matcher.offer(owner, row, time, order);
    } catch (error) {
      if (!this.onRowError) throw error;
      this.onRowError(error, row, undefined);
      return 0;
    }
    const changesNothing = outcome.live === owner.live && outcome.matches.length === 0;
    if (changesNothing) return owner.live.length;
    this.update(owner, outcome, time);

    const { live } = owner;
    if (live.length > this.node.maxAttempts) throw this.tooManyAttempts(owner);
    const newest = live.at(-1)?.start;
    if (newest?.order === order) this.deadlines.push(time + this.node.within, newest, order);
    return live.length;
  }

  /** Ends the attempts of the next deadline's key that began at the same time. */
  private expire(): void {
    const deadline = this.deadlines.next;
    const start = this.deadlines.pop();
    const { owner } = start;
    if (owner.live[0]?.start !== start) return;

    const matches: Attempt[] = [];
    let expired = 0;
    while (owner.live[expired]?.start.time === start.time) {
      const attempt = owner.live[expired++]!;
      if (this.matcher.succeedsAtDeadline(attempt)) matches.push(attempt);
      else if (this.node.timeouts) this.send(attempt, true, deadline);
    }
    this.update(owner, { live: owner.live.slice(expired), matches }, deadline);
  }

  /** Makes an outcome the key's state, and sends the matches that are certain by `time`. */
  private update(owner: KeyAttempts, { live, matches }: Outcome, time: number): void {
    const before = sizeOf(owner);
    owner.live = live;
    if (matches.length > 0 || owner.held.length > 0) {
      for (const match of settleMatches(owner, matches, this.node.skip)) this.send(match, false, time);
    }
    const after = sizeOf(owner);
    this.attemptCount += after - before;
    if (after > 0) this.owners.put(owner);
    else if (before > 0) this.owners.delete(owner);
  }

  private send(attempt: Attempt, timedOut: boolean, time: number): void {
    this.outbox.add(resultRow(this.node, attempt, timedOut), time, time);
  }

  private tooManyAttempts({ value }: KeyAttempts): TidemarkError {
    const { node } = this;
    const where = node.keys.length === 0 ? '' : ` for the key ${show(value)}`;
    return new TidemarkError(
      'LIMIT_EXCEEDED',
      `${labelOf(node)} has more than ${node.maxAttempts} live attempts${where}. Each followedByAny and each range ` +
        'of times multiplies them. Narrow the conditions, shorten within, or raise maxAttempts.',
    );
  }

  get size(): number {
    return this.waiting.size + this.attemptCount;
  }

  get flushed(): boolean {
    return this.watermark === Infinity;
  }

  *save(full: boolean): Iterable<Piece> {
    yield { header: { watermark: this.watermark, nextOrder: this.nextOrder } satisfies Header };
    yield* this.waiting.save(full);
    yield* this.owners.save(full);
  }

  load(piece: Piece): void {
    if (!piece.keys) this.loadHeader(piece.header as Header);
    else if (!this.waiting.load(piece)) this.owners.load(piece);
  }

  private loadHeader({ watermark, nextOrder }: Header): void {
    this.watermark = watermark;
    this.nextOrder = nextOrder;
    this.waiting.dropReleased(watermark);
  }

  loaded(): void {
    const owners = this.owners.restore();
    this.readKeys.recall(owners.keys());
    for (const owner of owners.values()) {
      this.attemptCount += sizeOf(owner);
      for (const start of new Set(owner.live.map((attempt) => attempt.start))) {
        // If `within` has been shortened, what is overdue runs out now. An earlier time would be late for later steps.
        this.deadlines.push(Math.max(start.time + this.node.within, this.watermark), start, start.order);
      }
    }
  }
}

function sizeOf({ live, held }: KeyAttempts): number {
  return live.length + held.length;
}

/** False once all attempts up to this start have ended. */
function mayBeLive({ owner, order }: Start): boolean {
  return owner.live.length > 0 && owner.live[0]!.start.order <= order;
}
