// A test or its `beforeEach` hook may set up a listener or a spy that fails it, and an `afterEach` hook may remove that. In
// stock Jest, late work meets the next test's copy, but a wait has none. Hooks cannot safely run with no test between
// them, so a further run lets the work call back ahead of its own test's `afterEach`.
import type { Circus } from '@jest/types';
import type { HookWait } from '../../shared/protocol/gaps';
import { callbackOf, delayOf, replaceCallback } from '../../shared/system/internals';
import { watchProperty } from '../../shared/system/patch';
import { now } from '../../shared/system/unmocked';
import type { CircusLoad, Test } from '../load/load';
import { isOver, type Resource, sourceOf, type Tracked, type Work } from '../process/work';
import { CONSOLE_METHODS, readConsole } from './sandbox-watches';
import { watchVariables } from './variable-watch';

/** A timer as a test's body has left it. */
interface Left {
  timer: Tracked;
  runs: number;
  key: string;
}

/** Tells whether the work that a test's body has left could have met something that only the test's hooks keep. */
export class HookWatchers {
  readonly #load: CircusLoad;
  #test?: Test;
  /** The test's `beforeEach` hooks, for as long as their blocks last. */
  #hooks: Circus.Hook[] = [];
  /** It is absent until the test's first `afterEach` hook starts. */
  #left?: Left[];
  #leftAt = 0;

  constructor(load: CircusLoad) {
    this.#load = load;
  }

  /** Returns the place of the test whose first `afterEach` hook an event starts, if it does. */
  findEndOfBody(event: Circus.Event): number | undefined {
    const isFirst = event.name === 'hook_start' && event.hook.type === 'afterEach' && !this.#left;
    return isFirst && this.#test ? this.#load.declarations.tests.indexOf(this.#test) : undefined;
  }

  onEvent(event: Circus.Event, findWork: () => Work[]): void {
    if (event.name === 'test_started' && !event.test.concurrent)
      [this.#test, this.#hooks, this.#left] = [event.test, [], undefined];
    if (event.name === 'hook_start' && event.hook.type === 'beforeEach')
      this.#hooks.push(event.hook);
    if (event.name === 'run_describe_finish')
      this.#hooks = this.#hooks.filter(({ parent }) => parent !== event.describeBlock);
    if (this.findEndOfBody(event) === undefined) return;
    this.#leftAt = now();
    this.#left = findWork().flatMap((work) => {
      const timer = work.tracked;
      return timer?.type === 'Timeout' ? { timer, runs: timer.runs, key: keyOf(work) } : [];
    });
  }

  /**
   * Returns the wait that would let the last test's hooks see its late work, unless nothing of theirs could fail.
   * `isChecked` tells whether an `afterEach` hook has checked that test, and so may read the `spies` on the console.
   */
  findWait(isChecked: boolean, spies: string[]): HookWait | undefined {
    const left = this.#left;
    const mayFail = ({ fn }: Circus.Hook): boolean =>
      watchVariables(fn, this.#load.sandbox).mayFail;
    if (!left || !(isChecked || this.#hooks.some(mayFail))) return undefined;
    const isCleared = ({ timer, runs }: Left): boolean => isOver(timer) && timer.runs === runs;
    const kept = new Set(left.filter((it) => !isCleared(it)).map(({ key }) => key));
    const cleared = left.map(({ key }) => key).filter((key) => !kept.has(key));
    return {
      test: this.#load.declarations.tests.indexOf(this.#test as Test),
      time: now() - this.#leftAt,
      cleared,
      unjudged: isChecked ? spies : [],
    };
  }

  /**
   * Silences the timers that the hooks are known to clear, and returns a function that ends this. What the hooks would
   * have unmounted may log now, so the console is silenced where the first run has judged the logs.
   */
  silence({ cleared, unjudged }: HookWait, pending: Work[], inTest: unknown[]): () => void {
    const timers = pending
      .filter((it) => cleared.includes(keyOf(it)))
      .map(({ tracked }) => tracked?.resource.deref() as Resource)
      .map((timer) => ({ timer, callback: callbackOf(timer) }));
    const nothing = (): void => {};
    for (const { timer } of timers) replaceCallback(timer, nothing);
    const console = Object(this.#load.sandbox.console) as object;
    const methods = readConsole(this.#load.sandbox);
    const ends = CONSOLE_METHODS.filter(
      (name, place) => methods[place] === inTest[place] && !unjudged.includes(name),
    ).map((name) => watchProperty(console, name, () => nothing));
    return () => {
      for (const { timer, callback } of timers) replaceCallback(timer, callback);
      for (const end of ends) end();
    };
  }
}

/** All of jsdom's timers have one callback, so the delay helps to tell them apart. */
function keyOf(work: Work): string {
  return `${sourceOf(work)} ${delayOf(work.tracked?.resource.deref())}`;
}
