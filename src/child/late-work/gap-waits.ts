import {
  type Duration,
  type Gap,
  type GapWait,
  type HookWait,
  join,
  type Lack,
  NO_TIME,
} from '../../shared/protocol/gaps';
import { now } from '../../shared/system/unmocked';
import type { CircusLoad } from '../load/load';
import type { Settled } from '../process/pending-work';
import { isOver, nameOf, sourceOf, type Tracked, type Work } from '../process/work';
import { findUse, namesOf, type Teardown, teardownOf, type Waited } from './gap-use';

/** A piece of work as a wait has left it. */
interface Left extends Work {
  dueAt: number;
  source: string;
  runs?: number;
  /** The time that a timer still lacked when the load passed the hooks that could have checked on it. */
  lackAtChecks?: number;
}

interface Entry extends Waited {
  gap: Gap;
  left: Left[];
  hookWait?: HookWait;
}

/** What a wait has found besides the calls. */
interface Findings extends Pick<Entry, 'needsJest' | 'isHeard' | 'sinceEnd' | 'hookWait'> {
  /** The sources of the work at the wait's start. */
  found: string[];
  /** The work at the wait's end. */
  pending: Work[];
}

/** Keeps an account of a load's waits, from which the parent learns whether late work has had stock Jest's timing. */
export class GapWaits {
  readonly teardown: Teardown;
  readonly #load: CircusLoad;
  readonly #entries: Entry[] = [];
  /** The gap that the load is in. Two gaps are one unless a test, a hook or the end of a hook's block lies between them. */
  #open?: Entry;
  readonly #met = new Set<string>();
  #hasSent = false;

  constructor(load: CircusLoad) {
    this.#load = load;
    this.teardown = teardownOf(load.environment);
  }

  /** Whether some work would go on after the file's teardown, and end by itself. */
  outlivesTeardown({ kind, isReferenced }: Work): boolean {
    return isReferenced && (kind === 'task' || (kind === 'timer' && !this.teardown.dropsTimers));
  }

  /** Returns all of the gap that the load is in, with the time that it has waited there. */
  enter(gap: Gap): Pick<GapWait, 'gap' | 'waited'> {
    if (!this.#open) {
      this.#open = {
        gap: [],
        own: NO_TIME,
        waited: 0,
        calls: [],
        left: [],
        ended: [],
      };
      this.#entries.push(this.#open);
    }
    this.#open.gap = [...this.#open.gap, ...gap];
    return this.#open;
  }

  /** Notes that a repeated run's wait has met some work. */
  meet(work: Work): void {
    this.#met.add(sourceOf(work));
  }

  /** Records a wait in the gap that the load is in. */
  addWait({ waited, calls }: Settled, findings: Findings): void {
    const { found, pending, needsJest, isHeard, sinceEnd, hookWait } = findings;
    const open = this.#open;
    if (!open) return;
    // What has called back in a later wait of the gap may have been started in an earlier one.
    const isFirstWait = open.calls.length === 0;
    for (const { at, isFirstStep, ...call } of calls)
      open.calls.push({ ...call, at: open.waited + at, isFirstStep: isFirstStep && isFirstWait });
    open.waited += waited;
    open.needsJest ||= needsJest;
    open.isHeard ||= isHeard;
    open.sinceEnd = sinceEnd;
    open.hookWait = hookWait ?? open.hookWait;
    open.left = pending.map(toLeft);
    open.ended.push(...found.filter((it) => !open.left.some(({ source }) => source === it)));
    // The account is sent after each wait, since a later test may end the process.
    this.send(pending);
  }

  leave(isForAfterAll: boolean): void {
    this.#open = undefined;
    if (isForAfterAll) for (const entry of this.#entries) entry.isBeforeAfterAll = true;
  }

  /** Notes that the load has left the reach of hooks that could have checked on late work. Any later call is too late for them. */
  leaveChecks(findPending: () => Work[]): void {
    this.#open = undefined;
    const pending = this.hasWorkLeft ? findPending() : [];
    for (const entry of this.#entries) {
      entry.left = withSequels(entry.left, pending);
      for (const work of entry.left)
        if (work.kind === 'timer' && work.tracked?.runs === work.runs)
          work.lackAtChecks = work.dueAt - now();
    }
  }

  addOwnTest(took: Duration): void {
    for (const entry of this.#entries)
      if (!entry.isBeforeAfterAll) entry.own = join(entry.own, took);
  }

  get hasWorkLeft(): boolean {
    return this.#entries.some(({ left }) => left.length > 0);
  }

  send(pending: Work[]): void {
    const waits = this.#entries.map((entry): GapWait => ({
      gap: entry.gap,
      waited: entry.waited,
      lacks: this.#findLacks(entry, pending),
      use: findUse(entry, this.teardown),
      unheard: unheardOf(entry),
      met: entry === this.#entries[0] ? [...this.#met] : undefined,
    }));
    this.#hasSent ||=
      this.#met.size > 0 ||
      waits.some(({ lacks, use, unheard }) => lacks.length > 0 || use || unheard);
    if (this.#hasSent) this.#load.link.emit({ type: 'gap-waits', waits });
  }

  #findLacks({ left }: Entry, pending: Work[]): Lack[] {
    const lacks = new Map<string, Lack>();
    for (const work of withSequels(left, pending)) {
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
    if (work.kind === 'task') return work.dueIn;
    const timer = work.tracked as Tracked;
    if (work.kind === 'interval') {
      // An interval lacks the time for a tick in the wait, or else for one more tick before the load's end.
      const live = pending.find((it) => it.tracked === timer);
      const next = live ? toLeft(live) : timer.runs === work.runs && work;
      const lack = next ? this.#lackOf({ ...next, kind: 'timer' }, pending) : Infinity;
      return Math.min(work.dueIn, lack);
    }
    if (timer.runs !== work.runs && (isOver(timer) || work.kind === 'poll'))
      return work.lackAtChecks ?? Infinity;
    const lack = work.dueAt - now();
    const { grace } = this.#load.job;
    // A timer that will fire in the grace after teardown still lacks the time to do so ahead of the hooks that check on it.
    return lack > grace && !isOver(timer) && this.outlivesTeardown(work) ? lack - grace : lack;
  }
}

/** Adds the work that the left work may have started since, which has the same origin. */
function withSequels(left: Left[], pending: Work[]): Left[] {
  const sources = new Map(left.map(({ tracked, source }) => [tracked?.origin, source]));
  const sequels = pending.flatMap((work) => {
    const source = work.tracked?.origin && sources.get(work.tracked.origin);
    const isNew = source && !left.some(({ tracked }) => tracked === work.tracked);
    return isNew ? { ...toLeft(work), source } : [];
  });
  return [...left, ...sequels];
}

function unheardOf({ hookWait, calls, ended }: Entry): GapWait['unheard'] {
  return hookWait && { names: namesOf(calls), sources: ended, hookWaits: [hookWait] };
}

function toLeft(work: Work): Left {
  return { ...work, dueAt: now() + work.dueIn, source: sourceOf(work), runs: work.tracked?.runs };
}
