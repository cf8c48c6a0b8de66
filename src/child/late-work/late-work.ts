import type { Circus } from '@jest/types';
import { isBlockHook } from '../../shared/protocol/events';
import type { Duration, Gap, HookWait } from '../../shared/protocol/gaps';
import type { Selection } from '../../shared/protocol/job';
import { callbackOf } from '../../shared/system/internals';
import { block, dateNow } from '../../shared/system/unmocked';
import type { LateErrors } from '../errors/late-errors';
import type { Assertions } from '../exits/assertions';
import type { CircusLoad, Test } from '../load/load';
import { threads } from '../process/threads';
import { sourceOf, type Tracked, type Work } from '../process/work';
import type { Arranged } from '../tests/arrange';
import { ConsoleChecks } from './console-checks';
import { GapWaits } from './gap-waits';
import { Gaps } from './gaps';
import { HookChecks } from './hook-checks';
import { HookWatchers } from './hook-watchers';
import { authorOf, trackAtomicWaits, watchListeners, watchUseOfJest } from './sandbox-watches';
import { TimerJobs } from './timer-jobs';
import { isAwaited, type Limits, limitsBeforeHooks, limitsInGap, NO_LIMITS } from './wait-limits';

interface Parts {
  selection: Selection;
  assertions: Assertions;
  lateErrors: LateErrors;
}

/** Waits for late work in each gap of a load, and also before each test that is expected to end the process. */
export class LateWork {
  readonly #load: CircusLoad;
  readonly #parts: Parts;
  readonly #gaps: Gaps;
  readonly #waits: GapWaits;
  readonly #consoleChecks: ConsoleChecks;
  readonly #hookChecks: HookChecks;
  readonly #watchers: HookWatchers;
  readonly #timerJobs: TimerJobs;
  readonly #runnable: Set<Test>;
  readonly #toRun: Set<Test>;
  /** The work of fixtures that ran before another process's test. That process gives the same work its time. */
  #shared = new Set<Tracked | undefined>();
  #last?: Test;
  /** Gives the time of the tests in progress, from the last start or end of a test, so that no time counts twice. */
  #took: () => Duration;
  #since: 'nothing' | 'fixtures' | 'tests' = 'fixtures';
  #waiting?: Promise<void>;

  constructor(load: CircusLoad, parts: Parts, arranged: Arranged) {
    const { sandbox, declarations, selected } = load;
    this.#load = load;
    this.#parts = parts;
    this.#gaps = new Gaps(load, arranged);
    this.#waits = new GapWaits(load);
    this.#hookChecks = new HookChecks(sandbox, parts.assertions);
    this.#consoleChecks = new ConsoleChecks(sandbox, parts.assertions, this.#hookChecks);
    this.#watchers = new HookWatchers(load);
    this.#timerJobs = new TimerJobs(load);
    this.#runnable = new Set(declarations.runnable.filter((test) => selected.has(test)));
    this.#toRun = new Set(this.#runnable);
    this.#took = load.work.clock.start();
    load.work.start();
    if (arranged.isPartial) trackAtomicWaits(sandbox);
  }

  get isWaiting(): boolean {
    return this.#waiting !== undefined;
  }

  /** Whether a test has ended since the last wait for late work. */
  get isOwed(): boolean {
    return this.#since === 'tests' && this.#load.project.leakTimeout > 0;
  }

  /** Cancels the next wait for late work, if none of that work is still pending. Call this as an event loop turn ends. */
  review(running: Test): void {
    const { ownership } = this.#load;
    const isEarlier = ({ tracked, isReferenced }: Work): boolean =>
      tracked ? ownership.isForeign(tracked.origin, running) : isReferenced;
    if (this.isOwed && !this.#findDueSoon().some(isEarlier)) this.#since = 'fixtures';
  }

  /** Counts the timers that earlier tests have leaked, for the leak report in case the process dies. Returns 0 under jsdom. */
  countLeaks(running: Test): number {
    const { job, work, ownership } = this.#load;
    if (!job.findLeaks || this.#waits.teardown.dropsTimers) return 0;
    const isLeak = ({ kind, isReferenced, tracked }: Work): boolean =>
      kind === 'timer' && isReferenced && ownership.isForeign(tracked?.origin, running);
    return work.find().filter(isLeak).length;
  }

  /** Returns a promise if a circus event must wait for late work. Concurrent tests all wait for the same promise. */
  onEvent(event: Circus.Event): undefined | Promise<void> {
    const gap = this.#gaps.reach(event);
    const next = event.name === 'test_start' ? event.test : undefined;
    if (this.#load.project.leakTimeout > 0) this.#waiting ??= this.#waitIfNeeded(gap, next);
    const ended = this.#watchers.findEndOfBody(event);
    const hookWait = this.#parts.selection.secondRun?.hookWaits?.find(({ test }) => test === ended);
    if (hookWait) this.#waiting ??= this.#waitBeforeHooks(hookWait);
    // Circus's `error` events are handled at once, even during a wait for late work, since circus does not await their handlers.
    if (!this.#waiting || event.name === 'error' || event.name === 'error_handled')
      return void this.#follow(event);
    return this.#waiting.then(() => {
      if (next) next.startedAt = dateNow();
      this.#follow(event);
    });
  }

  #follow(event: Circus.Event): void {
    const { work } = this.#load;
    this.#hookChecks.onEvent(event, this.#gaps.hasMore);
    this.#consoleChecks.onEvent(event);
    if (this.#gaps.hasMore) this.#watchers.onEvent(event, () => this.#findOwn());
    if (event.name === 'run_describe_start' && event.describeBlock.parent) work.enterBlock();
    if (event.name === 'run_describe_finish' && event.describeBlock.parent) work.leaveBlock();
    if (leavesChecks(event)) this.#waits.leaveChecks(() => this.#findOwn());
    if (event.name === 'test_started') {
      if (!this.#last && work.starter === 'fixture') threads.ignoreSleeping();
      work.starter = 'test';
      if (this.#gaps.hasMore) this.#timerJobs.watch(work.fixturesTimers);
      this.#waits.leave(false);
      this.#took = work.clock.start();
    } else if (event.name === 'hook_start' && isBlockHook(event.hook.type)) {
      work.starter = 'fixture';
      if (this.#since === 'nothing') this.#since = 'fixtures';
      this.#waits.leave(event.hook.type === 'afterAll');
    } else if (event.name === 'test_done') {
      this.#toRun.delete(event.test);
      this.#last = event.test;
      this.#waits.addOwnTest(this.#took());
      this.#took = work.clock.start();
      if (this.#gaps.hasMore) work.expectTicks();
      this.#since = 'tests';
    } else if (event.name === 'run_finish') {
      this.#timerJobs.stop();
      this.#waits.send(this.#waits.hasWorkLeft ? this.#findOwn() : []);
    }
  }

  #waitIfNeeded(gap?: Gap, next?: Test): Promise<void> | undefined {
    const { job, work, project } = this.#load;
    const isFirstWait = this.#since !== 'nothing';
    const mayExit = isFirstWait && next && this.#mustWaitBefore(next);
    // Jest 29 starts a concurrent test ahead of the tests that come before it, so a gap may have no finished test before it.
    const hasBegun = Boolean(this.#last) || this.#load.running.size > 0;
    if (gap && !hasBegun) this.#shared = new Set(work.find().flatMap((it) => it.tracked ?? []));
    if (!gap || !hasBegun)
      return mayExit ? this.#wait({ ...NO_LIMITS, least: project.leakTimeout }, true) : undefined;

    const isLast = !this.#gaps.hasMore && this.#toRun.size === 0;
    const place = { ...this.#waits.enter(gap), isFirstWait, grace: isLast ? job.grace : 0 };
    const limits = limitsInGap(place, this.#parts.selection, project);
    if (mayExit) limits.least = project.leakTimeout;
    return isFirstWait || this.#waits.hasWorkLeft ? this.#wait(limits, Boolean(next)) : undefined;
  }

  #mustWaitBefore(test: Test): boolean {
    const { running, transformer } = this.#load;
    if (running.size > 0 || !this.#runnable.has(test)) return false;
    if (transformer.namesExpectExit || (test.failing && this.#parts.selection.isMarked))
      return true;
    // Before an unmarked `test.failing`, late work is not waited for, as in stock Jest.
    // If there is none, a brief pause lets Node report earlier rejections.
    return test.failing && this.isOwed && this.#findDueSoon().length === 0;
  }

  #findDueSoon(): Work[] {
    const { work, project } = this.#load;
    return work.find().filter((it) => !it.isGivenUp && it.dueIn <= project.leakTimeout);
  }

  #findOwn(): Work[] {
    return this.#load.work.find().filter((it) => !this.#isShared(it));
  }

  #isShared({ tracked }: Work): boolean {
    return this.#shared.has(tracked) && !tracked?.hasJob;
  }

  #isAwaited(work: Work, waited: number, limits: Limits): boolean {
    this.#meet(work);
    const outlivesTeardown = this.#waits.outlivesTeardown(work);
    return isAwaited(work, waited, limits, { isShared: this.#isShared(work), outlivesTeardown });
  }

  /** Returns the sources of the work that can end by itself. A second run notes that it has met that work. */
  #meetWork(): string[] {
    const found = this.#findOwn().filter(({ kind }) => kind === 'timer' || kind === 'task');
    for (const it of found) this.#meet(it);
    return found.map(sourceOf);
  }

  /**
   * Notes that a second run has met some work. A test that has failed may have left its work in another state than at
   * first, so only its idle handles and the timers of its libraries count.
   */
  #meet(work: Work): void {
    if (!this.#parts.selection.secondRun) return;
    const { origin, resource } = work.tracked ?? {};
    const hasFailed = this.#load.ownership.tests?.origins.testOf(origin)?.errors.length;
    const callback = callbackOf(resource?.deref());
    const isUpkeep = (): boolean =>
      callback ? authorOf(callback, this.#load.transformer) === 'library' : work.kind === 'open';
    if (!hasFailed || isUpkeep()) this.#waits.meet(work);
  }

  async #waitBeforeHooks(hookWait: HookWait): Promise<void> {
    const { work } = this.#load;
    const limits = limitsBeforeHooks(hookWait);
    // The hook's own end leaves test code again.
    const endWait = this.#startWait(limits.tick);
    this.#meetWork();
    const endSilence = this.#watchers.silence(hookWait, work.find(), this.#hookChecks.methods);
    work.expectTicks();
    // A subprocess or a thread may take far longer than it did at first, so the time counts from the end of the last task.
    let held = 0;
    const isAwaited = (it: Work, waited: number): boolean => {
      if (it.kind === 'task') held = waited;
      return this.#isAwaited(it, waited - held, limits);
    };
    await work.settle(limits.tick, isAwaited, () => this.#timerJobs.update());
    endSilence();
    endWait();
  }

  /** Tells the parent of a wait of up to `limit` milliseconds. Returns a function that ends the wait. */
  #startWait(limit: number): () => void {
    const { link, runtime } = this.#load;
    link.emit({ type: 'waiting', limit });
    // Jest 30 refuses `require` between tests, so late work is run as test code. Jest 29 has no `enterTestCode`.
    runtime.enterTestCode?.();
    const restoreCounts = this.#parts.assertions.setCountsAside();
    return () => {
      restoreCounts();
      link.emit({ type: 'waiting', limit: undefined });
      this.#waiting = undefined;
    };
  }

  async #wait(limits: Limits, isBeforeTest: boolean): Promise<void> {
    const last = this.#last;
    const { work, runtime, transformer } = this.#load;
    const { assertions, lateErrors } = this.#parts;
    const { whole = 0, ...waits } = limits;
    const limit = Math.max(...Object.values(waits));
    const fail = (error: unknown): void => (
      last?.errors.push(error),
      lateErrors.report(error, last)
    );
    work.starter = 'test';
    const endWait = this.#startWait(Math.max(limit, whole));
    const suppressed = assertions.suppressed.length;
    const endConsoleChecks = this.#consoleChecks.watch(fail);
    const hasUsedJest = watchUseOfJest(this.#load);
    const hasListened = watchListeners(transformer);
    const found = this.#meetWork();
    const settled = await work.settle(
      limit,
      (it, waited) => this.#isAwaited(it, waited, limits),
      () => this.#timerJobs.update(),
    );
    const left = this.#findOwn();
    if (left.length > 0 && settled.waited < whole) {
      for (const it of left) this.#meet(it);
      block(whole - settled.waited);
      settled.waited = whole;
    }
    const [needsJest, isHeard] = [hasUsedJest(), hasListened()];
    endConsoleChecks();
    this.#hookChecks.judge(fail);
    this.#waits.addWait(settled, {
      found,
      pending: left,
      needsJest,
      isHeard,
      sinceEnd: work.clock.start(),
      hookWait:
        settled.calls[0] &&
        this.#watchers.findWait(this.#hookChecks.mayBeDeaf, this.#consoleChecks.findUnchecked()),
    });
    // Snapshot mismatches in late work are collected here, since `expect` does not throw them and their test has ended.
    if (last) assertions.suppressed.splice(suppressed).forEach(fail);
    runtime.leaveTestCode?.();
    endWait();
    work.giveUp(this.#toRun.size === 0 && !isBeforeTest);
    work.starter = 'fixture';
    this.#since = 'nothing';
  }
}

/** Whether the code that follows an event is outside the `beforeEach` and `afterEach` hooks of the tests before it. */
function leavesChecks(event: Circus.Event): boolean {
  if (event.name === 'hook_start') return isBlockHook(event.hook.type);
  if (event.name === 'test_started') return event.test.concurrent;
  if (event.name !== 'run_describe_finish') return false;
  return event.describeBlock.hooks.some(({ type }) => type === 'afterEach');
}
