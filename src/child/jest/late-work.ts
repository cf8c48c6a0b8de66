import type { JestEnvironment } from '@jest/environment';
import type { Circus } from '@jest/types';
import type Runtime from 'jest-runtime';
import { isBlockHook } from '../../protocol/events';
import { dateNow } from '../../system/unmocked';
import type { Arranged } from './arrange';
import type { Assertions } from './assertions';
import { Gaps } from './gaps';
import type { Load } from './load';

type Test = Circus.TestEntry;

interface Parts {
  runtime: Runtime;
  environment: JestEnvironment;
  assertions: Assertions;
  running: ReadonlyMap<Test, unknown>;
  isMarked: boolean;
  mayExit: () => boolean;
  onFailure: (error: unknown, test?: Test) => void;
}

/** Waits for late work in each gap of a load, and also before each test that is expected to end the process. */
export class LateWork {
  readonly #load: Load;
  readonly #parts: Parts;
  readonly #gaps: Gaps;
  readonly #runnable: Set<Test>;
  readonly #toRun: Set<Test>;
  #last?: Test;
  #since: 'nothing' | 'fixtures' | 'tests' = 'fixtures';
  #waiting?: Promise<void>;

  constructor(load: Load, parts: Parts, arranged: Arranged) {
    this.#load = load;
    this.#parts = parts;
    this.#gaps = new Gaps(arranged);
    this.#runnable = new Set(arranged.runnable.filter((test) => arranged.selected.has(test)));
    this.#toRun = new Set(this.#runnable);
    load.work.start();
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
    const { work, ownership, project } = this.#load;
    if (
      this.isOwed &&
      !work.couldEnd(project.leakTimeout, ({ origin }) => ownership.isForeign(origin, running))
    )
      this.#since = 'fixtures';
  }

  /** Counts the timers that earlier tests have leaked, for the leak report in case the process dies. Returns 0 under jsdom. */
  countLeaks(running: Test): number {
    const { job, work, ownership } = this.#load;
    if (!job.findLeaks || 'document' in this.#parts.environment.global) return 0;
    return work.countTimers(({ origin }) => ownership.isForeign(origin, running));
  }

  /** Returns a promise if a circus event must wait for late work. Concurrent tests all wait for the same promise. */
  onEvent(event: Circus.Event): undefined | Promise<void> {
    const { work, project } = this.#load;
    const isGap = this.#gaps.reach(event);
    const next = event.name === 'test_start' ? event.test : undefined;
    const mayWait = project.leakTimeout > 0 && this.#since !== 'nothing' && !this.#waiting;
    if (mayWait && ((isGap && this.#last) || (next && this.#mustWaitBefore(next))))
      this.#waiting = this.#wait(Boolean(next));

    const goOn = (): void => {
      if (event.name === 'test_started') work.starter = 'test';
      if (event.name === 'hook_start' && isBlockHook(event.hook.type)) {
        work.starter = 'fixture';
        if (this.#since === 'nothing') this.#since = 'fixtures';
      }
      if (event.name !== 'test_done') return;
      this.#toRun.delete(event.test);
      this.#last = event.test;
      this.#since = 'tests';
    };
    // Circus's `error` events are handled at once, even during a wait for late work, since circus does not await their handlers.
    if (!this.#waiting || event.name === 'error' || event.name === 'error_handled')
      return void goOn();
    return this.#waiting.then(() => {
      if (next) next.startedAt = dateNow();
      goOn();
    });
  }

  #mustWaitBefore(test: Test): boolean {
    const { work, project } = this.#load;
    const { running, isMarked, mayExit } = this.#parts;
    if (running.size > 0 || !this.#runnable.has(test)) return false;
    if (mayExit() || (test.failing && isMarked)) return true;
    // Before an unmarked `test.failing`, late work is not waited for, as in stock Jest.
    // If there is none, a brief pause lets Node report earlier rejections.
    return test.failing && this.isOwed && !work.couldEnd(project.leakTimeout);
  }

  async #wait(isBeforeTest: boolean): Promise<void> {
    const last = this.#last;
    const { link, work, project } = this.#load;
    const { runtime, environment, assertions, onFailure } = this.#parts;
    const console = Object(environment.global.console) as object;
    work.starter = 'test';
    link.emit({ type: 'waiting', limit: project.leakTimeout });
    // Jest 30 refuses `require` between tests, so late work is run as test code. Jest 29 has no `enterTestCode`.
    runtime.enterTestCode?.();
    const restoreCounts = assertions.setCountsAside();
    const suppressed = assertions.suppressed.length;
    const consoleReads = [watchReads(console, 'error'), watchReads(console, 'warn')];
    await work.settle(project.leakTimeout);
    if (consoleReads.map((end) => end()).includes(true)) link.emit({ type: 'late-console-error' });
    restoreCounts();
    // Snapshot mismatches in late work are collected here, since `expect` does not throw them and their test has ended.
    for (const error of last ? assertions.suppressed.splice(suppressed) : []) {
      last?.errors.push(error);
      onFailure(error, last);
    }
    runtime.leaveTestCode?.();
    link.emit({ type: 'waiting', limit: undefined });
    work.giveUp(this.#toRun.size === 0 && !isBeforeTest);
    work.starter = 'fixture';
    this.#since = 'nothing';
    this.#waiting = undefined;
  }
}

/** Watches a property. Returns a function that ends the watch, and tells whether the property was read. */
function watchReads(object: object, key: string): () => boolean {
  const own = Reflect.getOwnPropertyDescriptor(object, key);
  if (own && !('value' in own)) return () => false;
  let wasRead = false;
  let value: unknown = Reflect.get(object, key);
  const get = (): unknown => ((wasRead = true), value);
  const set = (given: unknown): unknown => (value = given);
  Reflect.defineProperty(object, key, { get, set, configurable: true });
  return () => {
    if (own) Reflect.defineProperty(object, key, { ...own, value });
    else Reflect.deleteProperty(object, key);
    return wasRead;
  };
}
