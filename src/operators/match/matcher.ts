import type { Row } from '../../core/field.js';
import type { Condition, PatternStep } from '../../plan/pattern.js';
import { type Attempt, type KeyAttempts, type Start, type Stretch, type TakenRow, UNDECIDED } from './attempt.js';
import { AttemptList, NO_ATTEMPTS } from './attempt-list.js';
import { RowTest } from './row-test.js';

/** A step, ready to run. */
interface Step extends Pick<PatternStep, 'link' | 'min' | 'max' | 'consecutive'> {
  readonly condition: RowTest;
  readonly until: RowTest | undefined;
  readonly notNext: readonly RowTest[];
  readonly notFollowedBy: readonly RowTest[];
  /** Whether an attempt is a match once this step has its minimum. */
  readonly completes: boolean;
  /** Whether an attempt has anything left to wait for once this step has its maximum. */
  readonly hasSequel: boolean;
  /** What an attempt waits for once this step has its maximum: the next step, if that is the only way on. */
  readonly awaitsWhenFull: number;
  /** The last row that any attempt took in this step, so that all who take it share it. */
  newest: TakenRow | undefined;
}

/** What one row makes of a key's attempts. Both lists are in order of their starts. */
export interface Outcome {
  readonly live: readonly Attempt[];
  readonly matches: readonly Attempt[];
}

/** As what attempts wait for: any row may change them. */
const ANY_ROW = -1;
const MOST_STEP_BITS = 30;

/** The rules by which a row moves attempts through a pattern. It keeps nothing from one row to the next. */
export class Matcher {
  private readonly steps: readonly Step[];
  private readonly lastStep: Step;
  /** A bit for each step at which an attempt can begin. */
  private readonly openingSteps: number;
  // The row in hand, and what it has led to so far.
  private row: Row = {};
  private time = 0;
  private order = 0;
  private readonly live = new AttemptList();
  private readonly matches = new AttemptList();
  /** The attempts that repeat with the row in hand, as they were before. Their lists are yet to be linked to it. */
  private readonly repeating = new AttemptList();

  constructor(steps: readonly PatternStep[]) {
    this.steps = steps.map((_, index) => prepare(steps, index));
    this.lastStep = this.steps.at(-1)!;
    const firstNeeded = steps.findIndex(({ min }) => min > 0);
    this.openingSteps = 2 ** Math.min(firstNeeded < 0 ? steps.length : firstNeeded + 1, MOST_STEP_BITS) - 1;
  }

  /** Whether a row may begin an attempt, or change those for which `awaitedBy` gave this. */
  mayMatter(row: Row, order: number, awaited: number): boolean {
    if (awaited === ANY_ROW) return true;
    for (let steps = awaited | this.openingSteps; steps !== 0; steps &= steps - 1) {
      const index = 31 - Math.clz32(steps & -steps);
      if (this.steps[index]!.condition.mayFit(row, order)) return true;
    }
    return false;
  }

  /** A bit for each step that they wait for, if only a row that fits one of those can change them. */
  awaitedBy(live: readonly Attempt[]): number {
    if (this.steps.length > MOST_STEP_BITS) return ANY_ROW;
    let awaited = 0;
    for (const attempt of live) awaited |= this.waitsPatiently(attempt) ? 1 << attempt.awaits : ANY_ROW;
    return awaited;
  }

  /** Whether every row that does not fit the step which it waits for leaves it as it is. */
  private waitsPatiently({ taken, awaits }: Attempt): boolean {
    if (awaits === UNDECIDED || this.steps[taken.step]!.notFollowedBy.length > 0) return false;
    const step = this.steps[awaits]!;
    return awaits === taken.step ? !step.consecutive && step.until === undefined : step.link !== 'next';
  }

  /** Offers a row to a key's attempts, and lets it begin new ones. If a condition throws, nothing has changed. */
  offer(owner: KeyAttempts, row: Row, time: number, order: number): Outcome {
    this.row = row;
    this.time = time;
    this.order = order;
    try {
      for (const attempt of owner.live) this.advance(attempt);
      this.begin(owner);
    } catch (error) {
      for (const list of [this.live, this.matches, this.repeating]) list.truncate(0);
      throw error;
    }
    while (this.repeating.length > 0) {
      const { step, last } = this.repeating.pop().taken;
      last.next = this.steps[step]!.newest;
    }
    return { live: this.live.drain(owner.live), matches: this.matches.drain(NO_ATTEMPTS) };
  }

  /** Whether an attempt that has reached its deadline is a match: all that it lacked was that no row should fit. */
  succeedsAtDeadline({ taken, awaits }: Attempt): boolean {
    if (awaits !== UNDECIDED) return awaits === this.steps.length;
    const step = this.steps[taken.step]!;
    return step === this.lastStep && step.notFollowedBy.length > 0 && step.notNext.length === 0;
  }

  private begin(owner: KeyAttempts): void {
    let start: Start | undefined;
    for (let index = 0; index < this.steps.length; index++) {
      const step = this.steps[index]!;
      if (this.fits(step.condition, undefined) && !this.fits(step.until, undefined)) {
        start ??= { owner, time: this.time, order: this.order };
        this.take(start, undefined, index);
      }
      if (step.min > 0) return;
    }
  }

  private advance(attempt: Attempt): void {
    const { taken, awaits } = attempt;
    const step = this.steps[taken.step]!;
    const liveBefore = this.live.length;
    if (awaits !== UNDECIDED) this.tryStep(attempt, awaits);
    else if (this.fitsAny(step.notNext, taken)) return;
    else {
      if (taken.count < step.max) this.tryStep(attempt, taken.step);
      this.tryLaterSteps(attempt);
    }
    // A forbidden row that itself completes the pattern did not come before the last row, so that match stands.
    if (this.fitsAny(step.notFollowedBy, taken)) this.live.truncate(liveBefore);
  }

  /** The next step, and each after it that can be reached by leaving out optional ones. */
  private tryLaterSteps(attempt: Attempt): void {
    let index = attempt.taken.step + 1;
    this.tryStep(attempt, index);
    while (this.steps[index]?.min === 0) this.tryStep(attempt, ++index);
  }

  /** The step may take the row, or let it pass and wait on, or both, or neither. */
  private tryStep(attempt: Attempt, index: number): void {
    if (index === this.steps.length) return this.tryEnd(attempt);
    const { start, taken } = attempt;
    const step = this.steps[index]!;
    const isRepeat = index === taken.step;
    if (isRepeat && this.fits(step.until, taken)) return;
    const fits = this.fits(step.condition, taken);
    if (fits && (isRepeat || !this.fits(step.until, taken))) this.take(start, attempt, index);

    const isStrict = isRepeat ? step.consecutive : step.link === 'next';
    const passesFittingRows = !isRepeat && step.link === 'followedByAny';
    if (passesFittingRows || (!fits && !isStrict)) this.wait(attempt, index);
  }

  /** The row has got past the negative steps that end the pattern, if there are any. */
  private tryEnd(attempt: Attempt): void {
    if (this.lastStep.notFollowedBy.length > 0) this.wait(attempt, this.steps.length);
    else if (this.lastStep.notNext.length > 0) this.matches.push(attempt);
  }

  private wait(attempt: Attempt, awaits: number): void {
    this.live.push(attempt.awaits === awaits ? attempt : { start: attempt.start, taken: attempt.taken, awaits });
  }

  private take(start: Start, before: Attempt | undefined, index: number): void {
    const step = this.steps[index]!;
    const taken = this.withRow(before, index);
    let awaits = UNDECIDED;
    if (taken.count < step.min) awaits = index;
    else if (taken.count === step.max) awaits = step.awaitsWhenFull;
    const attempt = { start, taken, awaits };
    if (step.completes && taken.count >= step.min) this.matches.push(attempt);
    if (step.hasSequel || taken.count < step.max) this.live.push(attempt);
  }

  private withRow(attempt: Attempt | undefined, index: number): Stretch {
    const before = attempt?.taken;
    const { row, time, order } = this;
    const step = this.steps[index]!;
    if (step.newest?.order !== order) step.newest = { row, time, order, next: undefined };
    const last = step.newest;
    if (before?.step !== index) return { step: index, first: last, last, count: 1, earlier: before };
    const count = before.count + 1;
    // The list goes on with a row that other attempts took and this one did not, so it needs a new stretch.
    if (before.last.next !== undefined) return { step: index, first: last, last, count, earlier: before };
    this.repeating.push(attempt!);
    return { step: index, first: before.first, last, count, earlier: before.earlier };
  }

  private fits(test: RowTest | undefined, taken: Stretch | undefined): boolean {
    return test !== undefined && test.fits(this.row, this.order, taken);
  }

  private fitsAny(tests: readonly RowTest[], taken: Stretch): boolean {
    for (let i = 0; i < tests.length; i++) if (this.fits(tests[i], taken)) return true;
    return false;
  }
}

function prepare(steps: readonly PatternStep[], index: number): Step {
  const { link, min, max, consecutive, condition, until, notNext, notFollowedBy } = steps[index]!;
  const testOf = (each: Condition): RowTest => new RowTest(each, steps, index + 1);
  const later = steps.slice(index + 1);
  const endsInNegative = later.length === 0 && notNext.length + notFollowedBy.length > 0;
  const hasOneWayOn = notNext.length === 0 && later.length > 0 && later[0]!.min > 0;
  return {
    link,
    min,
    max,
    consecutive,
    condition: testOf(condition),
    until: until && testOf(until),
    notNext: notNext.map(testOf),
    notFollowedBy: notFollowedBy.map(testOf),
    completes: !endsInNegative && later.every((step) => step.min === 0),
    hasSequel: endsInNegative || later.length > 0,
    awaitsWhenFull: hasOneWayOn ? index + 1 : UNDECIDED,
    newest: undefined,
  };
}
