// A `beforeEach` hook may set up a listener or a spy that fails a test, and an `afterEach` hook may remove it. In stock
// Jest, late work meets the next test's copy, but a wait has none. Hooks cannot safely run with no test between them, so
// a further run lets the work call back ahead of its own test's `afterEach`.
import type { Circus } from '@jest/types';
import type { HookWait } from '../../protocol/gaps';
import { codeOf, now } from '../../system/unmocked';
import { watchProperty } from '../process/properties';
import { isOver, type Resource, sourceOf, type Tracked, type Work } from '../process/work';
import { CONSOLE_METHODS } from './console-checks';
import { watchVariables } from './variable-watch';

type Test = Circus.TestEntry;

/** Matches the source of a hook that sets up more than a check of the console, which every wait keeps up. */
const LISTENS = /\b(on|once|add\w*|subscribe|observe)\s*\(|\.on\w+\s*=|spyOn\((?!\s*console)/;

/** A timer as a test's body has left it. */
interface Left {
  timer: Tracked;
  runs: number;
  key: string;
}

/** Tells whether the work that a test's body has left could have met something that only the test's hooks keep. */
export class HookWatchers {
  readonly #sandbox: typeof globalThis;
  readonly #declared: readonly Test[];
  #test?: Test;
  /** The test's `beforeEach` hooks, for as long as their blocks last. */
  #hooks: Circus.Hook[] = [];
  /** It is absent until the test's first `afterEach` hook starts. */
  #left?: Left[];
  #leftAt = 0;

  constructor(sandbox: typeof globalThis, declared: readonly Test[]) {
    this.#sandbox = sandbox;
    this.#declared = declared;
  }

  /** Returns the place of the test whose first `afterEach` hook an event starts, if it does. */
  findEndOfBody(event: Circus.Event): number | undefined {
    const isFirst = event.name === 'hook_start' && event.hook.type === 'afterEach' && !this.#left;
    return isFirst && this.#test ? this.#declared.indexOf(this.#test) : undefined;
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
   * Returns the wait that would let the last test's hooks see its late work, unless they watch nothing. `checked` has the
   * names of the variables that `afterEach` hooks check, and `isInDoubt` tells whether the work may have changed one.
   */
  findWait(checked: readonly string[], isInDoubt: boolean): HookWait | undefined {
    const left = this.#left;
    if (!left || !(isInDoubt || this.#hooks.some((hook) => this.#mayWatch(hook, checked))))
      return undefined;
    const isCleared = ({ timer, runs }: Left): boolean => isOver(timer) && timer.runs === runs;
    const kept = new Set(left.filter((it) => !isCleared(it)).map(({ key }) => key));
    const cleared = left.map(({ key }) => key).filter((key) => !kept.has(key));
    return {
      test: this.#declared.indexOf(this.#test as Test),
      time: now() - this.#leftAt,
      cleared,
    };
  }

  /**
   * Silences the timers that the hooks are known to clear. The console is silenced too, since what the hooks would have
   * unmounted may log now, and the first run has judged the logs. Returns a function that ends this.
   */
  silence({ cleared }: HookWait, pending: Work[]): () => void {
    const timers = pending
      .filter((it) => cleared.includes(keyOf(it)))
      .map(({ tracked }) => tracked?.resource.deref() as Resource)
      .map((timer) => ({ timer, callback: timer._onTimeout }));
    const nothing = (): void => {};
    for (const { timer } of timers) timer._onTimeout = nothing;
    const console = Object(this.#sandbox.console) as object;
    const ends = CONSOLE_METHODS.map((name) => watchProperty(console, name, () => nothing));
    return () => {
      for (const { timer, callback } of timers) timer._onTimeout &&= callback;
      for (const end of ends) end();
    };
  }

  #mayWatch({ fn }: Circus.Hook, checked: readonly string[]): boolean {
    if (/\bconsole\b/.test(codeOf(fn)) && !LISTENS.test(codeOf(fn))) return false;
    const { names, mayFail } = watchVariables(fn, this.#sandbox);
    return mayFail || checked.some((it) => names.has(it));
  }
}

/** All of jsdom's timers have one callback, so the delay helps to tell them apart. */
function keyOf(work: Work): string {
  return `${sourceOf(work)} ${work.tracked?.resource.deref()?._idleTimeout}`;
}
