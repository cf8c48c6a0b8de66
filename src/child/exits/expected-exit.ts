import type { Circus } from '@jest/types';
import { describeExpectation, parseExpectedExit } from '../../shared/mark/exit';
import { sendCoverage } from '../load/coverage';
import type { CircusLoad } from '../load/load';
import { postponeOthers } from '../process/ending';
import { captureSite } from '../process/frames';
import type { Listener } from '../process/listeners';
import { signalLatestOnly } from '../process/real-process';
import type { Snapshots } from '../snapshots/snapshots';
import type { Assertions } from './assertions';
import type { FailuresAtDeath } from './at-death';

interface Parts {
  snapshots: Snapshots;
  assertions: Assertions;
  atDeath: FailuresAtDeath;
}

const NOT_FRESH =
  'expectExit() needs a fresh process, so the rest of this test was not run.\n' +
  "Mark the test, as in test('name', isolated(body)), and run without --no-isolation or the inspector.";

/** The child's side of `expectExit` and of a death in `test.failing`. The parent decides whether the test passes. */
export class ExpectedExits {
  readonly #load: CircusLoad;
  readonly #parts: Parts;
  #armed?: { test: Circus.TestEntry; id: number; survived: Error; undo: (() => void)[] };
  /** The tests whose body has ended, though their `afterEach` hooks may not have. */
  readonly #over = new Set<Circus.TestEntry>();
  #reasons: unknown[] = [];

  constructor(load: CircusLoad, parts: Parts) {
    this.#load = load;
    this.#parts = parts;
  }

  readonly isArmed = (test: Circus.TestEntry): boolean => this.#armed?.test === test;

  /** Implements `expectExit`. */
  arm(given: unknown): void {
    // This error has the caller's stack, and is the test's failure if the process lives on.
    const survived = new Error();
    const { job, file, link, origins, ownership, running, console } = this.#load;
    const { snapshots, assertions, atDeath } = this.#parts;
    const [[test, entry] = [], ...others] = running;
    const reword = (message: string): Error =>
      Object.assign(survived, {
        message,
        stack: survived.stack?.replace(/^.*/, () => `Error: ${message}`),
      });
    const refuse = (message: string): never => {
      // A throw would make a `test.failing` pass, so a misuse of `expectExit` is also added to that test's errors.
      if (test?.failing) test.errors.push(survived);
      throw reword(message);
    };
    const expected = parseExpectedExit(given);
    const misplaced = 'expectExit() must be called in a test or its beforeEach.';
    if (!test || !entry || this.#over.has(test)) return refuse(misplaced);
    if (job.place !== 'fresh') refuse(NOT_FRESH);
    if (others.length > 0)
      refuse('expectExit() cannot tell whose exit it is among concurrent tests. Mark each one.');
    if (ownership.isForeign(origins.current, test)) refuse(misplaced);
    if (test.failing) refuse('expectExit() cannot be used in test.failing. Use a plain test.');
    if (this.#armed)
      refuse('expectExit() was called twice in one test, and a process can end only once.');

    reword(
      `The process lived to the end of the test.\n\nExpected: ${describeExpectation(expected)}\nReceived: no exit`,
    );
    this.#armed = { test, id: entry.id, survived, undo: this.#setOthersAside(test) };
    // Coverage and snapshots are sent before the expected exit, since a crash leaves no time to send them.
    sendCoverage(this.#load);
    snapshots.reportAtOnce(true);
    assertions.arm(test);
    atDeath.watch(test, () => [...assertions.findFailures(), ...this.#reasons]);
    link.ask({ type: 'flush' });
    link.emit({ type: 'expect-exit', id: entry.id, expected, site: captureSite(file.path) });
    link.ask({ type: 'flush' });
    console?.set(true);
  }

  onEvent(event: Circus.Event): void {
    const { atDeath, assertions } = this.#parts;
    switch (event.name) {
      case 'test_started':
        this.#reasons = [];
        return void this.#over.delete(event.test);
      case 'test_fn_start':
        if (this.#load.job.place === 'fresh') this.#watchDone(event.test);
        if (event.test.failing && this.#load.running.has(event.test))
          atDeath.watch(event.test, () => assertions.suppressed);
        return;
      case 'error':
      case 'error_handled':
        return atDeath.update();
      case 'test_fn_success':
      case 'test_fn_failure':
      case 'test_done':
        this.#over.add(event.test);
        atDeath.unwatch(event.test);
        return this.#disarm();
      case 'hook_failure':
        return this.#disarm();
    }
  }

  /** Leaves the end of the process to the handlers that speak for a test. Returns the functions that undo this. */
  #setOthersAside(test: Circus.TestEntry): (() => void)[] {
    const { handlers, origins } = this.#load.ownership.tests ?? {};
    if (!handlers || !origins) return [];
    const leftovers: Listener[] = [];
    return [
      handlers.setOthersAside(origins.of(test), leftovers),
      postponeOthers(handlers.sandbox, leftovers),
      signalLatestOnly(),
    ];
  }

  #disarm(): void {
    const armed = this.#armed;
    if (!armed) return;
    const { snapshots, assertions, atDeath } = this.#parts;
    this.#armed = undefined;
    for (const step of armed.undo) step();
    this.#load.console?.set(false);
    snapshots.reportAtOnce(false);
    assertions.disarm();
    atDeath.unwatch(armed.test);
    armed.test.errors.push(armed.survived);
    this.#load.link.emit({ type: 'expect-exit', id: armed.id });
  }

  /** Immediately records an error that a test passes to `done`, since the process may be gone before circus learns of it. */
  #watchDone(test: Circus.TestEntry): void {
    if (test.fn.length === 0) return;
    const note = (done: (reason?: unknown) => void, self: unknown, args: [unknown?]): void => {
      if (args[0] && !this.#over.has(test)) this.#reasons.push(args[0]);
      this.#parts.atDeath.update();
      done.apply(self, args);
    };
    test.fn = new Proxy(test.fn, {
      apply: (body, self, [done]: [() => void]): unknown =>
        Reflect.apply(body, self, [new Proxy(done, { apply: note })]),
    });
  }
}
