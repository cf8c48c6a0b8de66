import type { Circus } from '@jest/types';
import { describeExpectation, parseExpectedExit } from '../../mark/exit';
import type { SelectedTest } from '../../protocol/job';
import { toPlainError } from '../../protocol/plain';
import { captureSite } from '../process/frames';
import type { RawConsole } from './console';
import type { Load } from './load';
import type { Snapshots } from './snapshots';

interface Parts {
  running: ReadonlyMap<Circus.TestEntry, SelectedTest>;
  snapshots: Snapshots;
  console?: RawConsole;
  sendCoverage(): void;
}

const NOT_FRESH =
  'expectExit() needs a fresh process, so the rest of this test was not run.\n' +
  "Mark the test, as in test('name', isolated(body)), and run without --no-isolation or the inspector.";

const CAUGHT =
  'An expect() failed after expectExit(), and the code that caught it then ended the process.';

/** The child's side of `expectExit`. The parent judges the death, so this handles all else. */
export class ExpectedExits {
  readonly #load: Load;
  readonly #parts: Parts;
  #armed?: { test: Circus.TestEntry; id: number; survived: Error; failedBefore: number };
  /** The tests whose body has ended, though their `afterEach` hooks may not have. */
  readonly #over = new Set<Circus.TestEntry>();
  readonly #sent = new Set<unknown>();

  constructor(load: Load, parts: Parts) {
    this.#load = load;
    this.#parts = parts;
  }

  get isArmed(): boolean {
    return this.#armed !== undefined;
  }

  /** `survived` has the caller's stack, for the failure if the process lives. */
  arm(given: unknown, survived: Error): void {
    const { job, file, link } = this.#load;
    const [[test, entry] = [], ...others] = this.#parts.running;
    const refuse = (message: string): never => {
      survived.message = message;
      survived.stack = survived.stack?.replace(/^.*/, () => `Error: ${message}`);
      // Under `test.failing` a throw would pass.
      if (test?.failing) test.errors.push(survived);
      throw survived;
    };
    const expected = parseExpectedExit(given);
    if (!test || !entry || this.#over.has(test))
      return refuse('expectExit() must be called in a test or its beforeEach.');
    if (!job.realProcess) refuse(NOT_FRESH);
    if (others.length > 0)
      refuse('expectExit() cannot tell whose exit it is among concurrent tests. Mark each one.');
    if (test.failing) refuse('expectExit() cannot be used in test.failing. Use a plain test.');
    if (this.#armed)
      refuse('expectExit() was called twice in one test, and a process can end only once.');

    const message = `The process lived to the end of the test.\n\nExpected: ${describeExpectation(expected)}\nReceived: no exit`;
    Object.assign(survived, {
      message,
      stack: survived.stack?.replace(/^.*/, () => `Error: ${message}`),
    });
    this.#sent.clear();
    this.#armed = { test, id: entry.id, survived, failedBefore: this.#failedExpects() };
    // A crash leaves no time for these.
    this.#parts.sendCoverage();
    this.#parts.snapshots.reportAtOnce(true);
    this.#sendErrors();
    link.ask({ type: 'flush' });
    link.emit({ type: 'expect-exit', id: entry.id, expected, site: captureSite(file.path) });
    link.ask({ type: 'flush' });
    this.#parts.console?.set(true);
  }

  onEvent(event: Circus.Event): void {
    if (event.name === 'test_started') this.#over.delete(event.test);
    if (event.name === 'test_fn_start' && this.#load.job.realProcess) this.#watchDone(event.test);
    if (event.name === 'error') this.#sendErrors();
    const isOver =
      event.name === 'test_fn_success' ||
      event.name === 'test_fn_failure' ||
      event.name === 'test_done';
    if (!isOver && event.name !== 'hook_failure') return;
    if (isOver) this.#over.add(event.test);
    const armed = this.#armed;
    if (!armed) return;
    this.#armed = undefined;
    this.#parts.console?.set(false);
    this.#parts.snapshots.reportAtOnce(false);
    armed.test.errors.push(armed.survived);
    this.#load.link.emit({ type: 'expect-exit', id: armed.id });
  }

  /** Makes the checks that circus would have made at the end of the test. */
  onExit(): void {
    if (!this.#armed) return;
    const { test, failedBefore } = this.#armed;
    const hasFailedExpect = this.#failedExpects() > failedBefore;
    test.errors.push(...this.#parts.snapshots.takeAssertionCountErrors());
    this.#sendErrors();
    if (hasFailedExpect && this.#sent.size === 0) test.errors.push(CAUGHT);
    this.#sendErrors();
  }

  #failedExpects(): number {
    const { assertionCalls = 0, numPassingAsserts = 0 } = this.#parts.snapshots.expectState ?? {};
    return assertionCalls - numPassingAsserts;
  }

  /** Circus hears of `done(error)` only a moment later, by when the process may have gone. */
  #watchDone(test: Circus.TestEntry): void {
    if (test.fn.length === 0) return;
    const note = (done: (reason?: unknown) => void, self: unknown, args: [unknown?]): void => {
      if (args[0]) this.#sendErrors(args);
      done.apply(self, args);
    };
    test.fn = new Proxy(test.fn, {
      apply: (body, self, [done]: [() => void]): unknown =>
        Reflect.apply(body, self, [new Proxy(done, { apply: note })]),
    });
  }

  /** Failures that have not stopped the test must outlive its process. */
  #sendErrors(more: unknown[] = []): void {
    if (!this.#armed) return;
    const { test, id } = this.#armed;
    const suppressed = this.#parts.snapshots.expectState?.suppressedErrors ?? [];
    for (const error of [
      ...(test.errors as unknown[]),
      ...((test.unhandledRejectionErrorByPromise?.values() ?? []) as Iterable<unknown>),
      ...suppressed,
      ...more,
    ]) {
      if (this.#sent.has(error)) continue;
      this.#sent.add(error);
      this.#load.link.emit({
        type: 'late-error',
        id,
        error: toPlainError(Array.isArray(error) ? error[0] : error),
        isFiled: true,
      });
    }
  }
}
