import type { Limit } from '../../shared/protocol/death';
import type { Message, Step } from '../../shared/protocol/events';
import type { Budget } from '../../shared/protocol/job';
import { activeTime } from '../../shared/system/clock';
import { LONGEST_TIMER } from '../../shared/system/platform';
import { readPendingInput, timers } from '../../shared/system/unmocked';

/** The watchdog stops a step this many milliseconds after Jest's own timeout, so that Jest reports what it can. */
export const KILL_DELAY = 1000;
/** The least time that starting Node or compiling gets, so that a short `stallTimeout` cannot fail a slow machine. */
export const LEAST_TOOL_LIMIT = 30_000;

interface Deadline {
  at: number;
  limit: Limit;
}

const active = new Set<Watchdog>();

/** Runs `work` with all jobs' time limits paused, since it blocks Jest's process and any child that awaits an answer. */
export async function withClocksStopped<T>(work: () => T): Promise<Awaited<T>> {
  const watchdogs = [...active];
  for (const watchdog of watchdogs) watchdog.pause();
  try {
    return await work();
  } finally {
    for (const watchdog of watchdogs) watchdog.resume();
  }
}

/** Enforces a job's time limits from the parent, where no test can block the timers. */
export class Watchdog {
  readonly #stallTimeout: number;
  readonly #areTimeoutsHard: boolean;
  readonly #onExpiry: (limit: Limit) => void;
  readonly #steps = new Map<number, { step: Step; since: number }>();
  /** The job's running time at its last event that showed progress. */
  #progressAt = 0;
  #budget?: Budget;
  #spent = 0;
  /** The milliseconds for which the child has said that it may wait for late work. */
  #wait = 0;
  #clock = { reading: 0, since: activeTime() };
  /** The number of waits in progress, such as compilations, that suspend the job's time limits. Node's start-up is one. */
  #pauses = 1;
  /** The start times of the waits in progress that suspend the job's time limits and have a time limit of their own. */
  readonly #timedPauses = [activeTime()];
  #hasStarted = false;
  #timer?: { handle: NodeJS.Timeout; at: number };

  constructor(stallTimeout: number, areTimeoutsHard: boolean, onExpiry: (limit: Limit) => void) {
    this.#stallTimeout = stallTimeout;
    this.#areTimeoutsHard = areTimeoutsHard;
    this.#onExpiry = onExpiry;
    active.add(this);
    this.#arm();
  }

  get spent(): number {
    return this.#spent + (this.#steps.size > 0 ? this.#now() - this.#progressAt : 0);
  }

  observe(message: Message): void {
    switch (message.type) {
      case 'compile-start':
        this.#timedPauses.push(activeTime());
        return this.pause();
      case 'compile-end':
        return this.#endTimedPause();
      case 'file-start':
        if (!this.#hasStarted) this.#endTimedPause();
        this.#hasStarted = true;
        return this.#progress();
      case 'step-start':
        return this.#progress(() =>
          this.#steps.set(message.key, { step: message.step, since: this.#now() }),
        );
      case 'step-end':
        return this.#progress(() => this.#steps.delete(message.key));
      case 'file-end':
      case 'file-error':
        return this.#progress(() => this.#steps.clear());
      case 'waiting':
        return this.#progress(() => (this.#wait = message.limit ?? 0));
      case 'select':
      case 'test-start':
      case 'test-end':
      case 'job-end':
        return this.#progress();
    }
  }

  limit(budget?: Budget): void {
    this.#budget = budget;
  }

  /** Suspends all the job's time limits until `resume`, so the caller must make sure that `resume` is called. */
  pause(): void {
    this.#clock = { reading: this.#now(), since: activeTime() };
    this.#pauses++;
    this.#arm();
  }

  resume(): void {
    if (--this.#pauses === 0) this.#clock.since = activeTime();
    this.#arm();
  }

  stop(): void {
    this.#progress(() => this.#steps.clear());
    active.delete(this);
    timers.clearTimeout(this.#timer?.handle);
  }

  #endTimedPause(): void {
    this.#timedPauses.shift();
    this.resume();
  }

  #now(): number {
    return this.#clock.reading + (this.#pauses > 0 ? 0 : activeTime() - this.#clock.since);
  }

  #progress(change?: () => unknown): void {
    this.#spent = this.spent;
    this.#progressAt = this.#now();
    change?.();
    this.#arm();
  }

  #next(): Deadline | undefined {
    if (!active.has(this)) return undefined;
    const stall = this.#stallTimeout;
    if (this.#pauses > 0) {
      const length = Math.max(stall, LEAST_TOOL_LIMIT);
      const limit: Limit = { kind: 'stall', length, compiling: this.#hasStarted };
      const since = this.#timedPauses.at(-1);
      return since === undefined ? undefined : { at: since + length, limit };
    }
    const offset = activeTime() - this.#now();
    if (this.#steps.size === 0) {
      return {
        at: offset + this.#progressAt + this.#wait + stall,
        limit: { kind: 'stall', length: stall },
      };
    }
    const deadlines = [...this.#steps.values()].map(({ step, since }): Deadline => {
      const at = offset + since + step.timeout;
      return this.#areTimeoutsHard
        ? { at: at + KILL_DELAY, limit: { kind: 'step-timeout', length: step.timeout, step } }
        : { at: at + stall, limit: { kind: 'stall', length: stall } };
    });
    if (this.#budget) {
      const { length, spent } = this.#budget;
      const at = activeTime() + length - spent - this.spent;
      deadlines.push({ at, limit: { kind: 'group-timeout', length } });
    }
    return deadlines.reduce((a, b) => (b.at < a.at ? b : a));
  }

  /** Sets the timer for the next deadline. An earlier timer is left to fire and look again, which saves a timer per event. */
  #arm(): void {
    const next = this.#next();
    if (!next || (this.#timer && this.#timer.at <= next.at)) return;
    timers.clearTimeout(this.#timer?.handle);
    const delay = Math.min(Math.max(next.at - activeTime(), 0), LONGEST_TIMER);
    this.#timer = { at: next.at, handle: timers.setTimeout(() => void this.#check(), delay) };
  }

  async #check(): Promise<void> {
    // Pending input is read before a timeout is declared, since an event that shows the child's progress may be unread.
    await readPendingInput();
    timers.clearTimeout(this.#timer?.handle);
    this.#timer = undefined;
    const next = this.#next();
    if (!next || next.at > activeTime()) return this.#arm();
    this.stop();
    this.#onExpiry(next.limit);
  }
}
