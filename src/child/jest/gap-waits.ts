import type { Link } from '../../protocol/events';
import { type Duration, type Gap, type GapWait, JITTER, type Lack } from '../../protocol/gaps';
import { now } from '../../system/unmocked';
import type { Settled } from '../process/pending-work';
import { isOver, nameOf, nameOfType, sourceOf, type Tracked, type Work } from '../process/work';

/** Matches the types of resource that jsdom's teardown does not drop. */
const NO_TIMER = /^(?!(Timeout|Immediate)$)/;
/** Matches the types of resource whose delay a test has chosen: timers, subprocesses and threads. */
const DELAY = /^(Timeout|PROCESSWRAP|WORKER)$/;
/** A time that is shorter than any in which the event loop turns. */
const ONE_TURN = 0.001;

/** A piece of work as a wait has left it. */
interface Left extends Work {
  dueAt: number;
  source: string;
  runs?: number;
}

interface Entry extends Settled {
  gap: Gap;
  /** The work that was still going on when the wait ended. */
  left: Left[];
  /** Whether late work has logged or loaded a module in the wait, which fails after teardown. */
  needsJest?: boolean;
  isBeforeAfterAll?: boolean;
  /** The time in which this load's next tests would have let the work call back, before any `afterAll`. */
  ownTurning: number;
  endedAt: number;
}

interface Rules {
  /** The milliseconds that referenced work gets after teardown. */
  grace: number;
  /** Whether the environment's teardown drops the timers, as jsdom's does. */
  dropsTimers: boolean;
}

/** Keeps an account of a load's waits, from which the parent learns whether late work has had stock Jest's timing. */
export class GapWaits {
  readonly #link: Link;
  readonly #rules: Rules;
  readonly #entries: Entry[] = [];
  /** The gap that the load is in. Two gaps with no test or hook between them are one. */
  #open?: Entry;
  readonly #met = new Set<string>();
  #hasSent = false;

  constructor(link: Link, rules: Rules) {
    this.#link = link;
    this.#rules = rules;
  }

  /** Whether some work would go on after the file's teardown, and end by itself. */
  outlivesTeardown({ kind, isReferenced }: Work): boolean {
    return isReferenced && (kind === 'task' || (kind === 'timer' && !this.#rules.dropsTimers));
  }

  /** Returns all of the gap that the load is in, with the time that it has waited there. */
  enter(gap: Gap): Pick<GapWait, 'gap' | 'waited'> {
    if (!this.#open) {
      this.#open = {
        gap: [],
        ownTurning: 0,
        waited: 0,
        lastBusy: 0,
        types: new Set(),
        left: [],
        endedAt: now(),
      };
      this.#entries.push(this.#open);
    }
    this.#open.gap = [...this.#open.gap, ...gap];
    return this.#open;
  }

  /** Notes that a second run's wait has met some work. */
  meet(work: Work): void {
    this.#met.add(sourceOf(work));
  }

  /** Records a wait in the gap that the load is in. `pending` is the work that is still going on. */
  addWait({ waited, lastBusy, types }: Settled, pending: Work[], needsJest: boolean): void {
    const open = this.#open;
    if (!open) return;
    if (lastBusy > 0) open.lastBusy = open.waited + lastBusy;
    open.waited += waited;
    open.types = new Set([...open.types, ...types]);
    open.needsJest ||= needsJest;
    open.endedAt = now();
    open.left = pending.map(toLeft);
    // The account is sent after each wait, since a later test may end the process.
    this.send(pending);
  }

  leave(isForAfterAll: boolean): void {
    this.#open = undefined;
    if (isForAfterAll) for (const entry of this.#entries) entry.isBeforeAfterAll = true;
  }

  addOwnTest({ turning }: Duration): void {
    for (const entry of this.#entries) if (!entry.isBeforeAfterAll) entry.ownTurning += turning;
  }

  get hasWorkLeft(): boolean {
    return this.#entries.some(({ left }) => left.length > 0);
  }

  send(pending: Work[]): void {
    const waits = this.#entries.map((entry): GapWait => {
      return {
        gap: entry.gap,
        waited: entry.waited,
        lacks: this.#findLacks(entry, pending),
        used: this.#useOf(entry),
        usedBy: [...entry.types].map(nameOfType),
        met: entry === this.#entries[0] ? [...this.#met] : undefined,
      };
    });
    this.#hasSent ||=
      this.#met.size > 0 || waits.some(({ lacks, used }) => lacks.length > 0 || used);
    if (this.#hasSent) this.#link.emit({ type: 'gap-waits', waits });
  }

  #findLacks({ left }: Entry, pending: Work[]): Lack[] {
    // Work that was left may have started more since, which has the same origin.
    const sources = new Map(left.map(({ tracked, source }) => [tracked?.origin, source]));
    const sequels = pending.flatMap((work) => {
      const source = work.tracked?.origin && sources.get(work.tracked.origin);
      return source ? { ...toLeft(work), source } : [];
    });
    const lacks = new Map<string, Lack>();
    for (const work of [...left, ...sequels]) {
      const { source } = work;
      const time = this.#lackOf(work, pending);
      if (time < (lacks.get(source)?.time ?? Infinity))
        lacks.set(source, { name: nameOf(work), source, time });
    }
    return [...lacks.values()];
  }

  /** Returns the extra time in which some work would have got further, or `Infinity` if no time would have changed it. */
  #lackOf(work: Left, pending: Work[]): number {
    if (work.kind === 'open')
      return pending.some((it) => it.tracked === work.tracked) ? 0 : Infinity;
    if (work.kind !== 'timer' && work.kind !== 'poll') return work.dueIn;
    const timer = work.tracked as Tracked;
    if (timer.runs !== work.runs && (isOver(timer) || work.kind === 'poll')) return Infinity;
    const lack = work.dueAt - now();
    if (isOver(timer) || !this.outlivesTeardown(work)) return lack;
    // A timer that is due within the grace after teardown lacks nothing, since it will fire in this process.
    return lack > this.#rules.grace ? lack - this.#rules.grace : Infinity;
  }

  #useOf(entry: Entry): number | undefined {
    const { lastBusy, types, needsJest, isBeforeAfterAll, ownTurning, endedAt } = entry;
    const { dropsTimers } = this.#rules;
    const has = (pattern: RegExp): boolean => [...types].some((it) => pattern.test(it));
    // If the teardown drops timers and follows the wait at once, a shorter wait could only have dropped the timers.
    if (dropsTimers && !has(NO_TIMER) && now() - endedAt < JITTER) return undefined;
    // jsdom's teardown closes the window, and so it can break any other work as an `afterAll` can.
    const mayBreak = lastBusy > 0 && (isBeforeAfterAll || (dropsTimers && has(NO_TIMER)));
    // A close race is run both ways if the test has asked for the delay. Other quick work is mostly the closing of a socket.
    const needed = has(DELAY) ? lastBusy + JITTER : Math.max(lastBusy - JITTER, ONE_TURN);
    const used = Math.max(needsJest ? lastBusy : 0, mayBreak ? needed : 0) - ownTurning;
    return used > 0 ? used : undefined;
  }
}

function toLeft(work: Work): Left {
  return { ...work, dueAt: now() + work.dueIn, source: sourceOf(work), runs: work.tracked?.runs };
}
