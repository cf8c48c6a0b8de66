import type { JestExpect } from '@jest/expect';
import type { Circus } from '@jest/types';
import { watchExpect } from '../errors/expect-watch';
import type { CircusLoad } from '../load/load';
import { UnreportedRejections } from '../process/rejections';

const CAUGHT =
  'An expect() failed after expectExit(), and the process then ended.\n' +
  'If that failure is meant to be caught, as by waitFor(), call expectExit() after it.';

/** Finds the failed assertions of a test whose process is expected to exit before circus can report them. */
export class Assertions {
  readonly #load: CircusLoad;
  readonly #onChange: () => void;
  #expect?: JestExpect;
  #unreported?: UnreportedRejections;
  #armed?: { test: Circus.TestEntry; failedBefore: number; errors: unknown[]; earlier: unknown[] };

  constructor(load: CircusLoad, onChange: () => void) {
    this.#load = load;
    this.#onChange = onChange;
  }

  /** The snapshot mismatches, which `expect` records and does not throw. */
  get suppressed(): unknown[] {
    return this.#expect?.getState().suppressedErrors ?? [];
  }

  /** The number of assertions that the running test and its hooks have made. */
  get count(): number {
    return (this.#expect as JestExpect).getState().assertionCalls;
  }

  onEvent(event: Circus.Event): void {
    const { job, sandbox, transformer } = this.#load;
    if (event.name === 'test_started' && transformer.namesExpectExit)
      this.#unreported ??= new UnreportedRejections(
        () => (this.#armed?.earlier.splice(0), this.#onChange()),
      );
    if (event.name !== 'setup') return;
    const globals = event.runtimeGlobals as unknown as { expect: JestExpect };
    const { expect } = globals;
    // The methods of `expect` are copied, because tests may mock them.
    this.#expect = { ...expect } as JestExpect;
    if (job.place !== 'fresh') return;
    const isOn = (): boolean => transformer.namesExpectExit || Boolean(this.#armed);
    globals.expect = watchExpect(expect, isOn, this.#onAssertion);
    if (Reflect.get(sandbox, 'expect') === expect) Reflect.set(sandbox, 'expect', globals.expect);
  }

  stop(): void {
    this.#unreported?.stop();
  }

  /** Makes each later failed assertion fail the test, even if other code catches the error. */
  arm(test: Circus.TestEntry): void {
    const earlier = [...(this.#unreported?.errors ?? [])];
    this.#armed = { test, failedBefore: this.#countFailed(), errors: [], earlier };
  }

  disarm(): void {
    this.#armed = undefined;
  }

  findFailures(): unknown[] {
    const { failedBefore = Infinity, errors = [], earlier = [] } = this.#armed ?? {};
    // A failed assertion from another copy of `expect` shows only in the assertion counts, which all copies share.
    const hasFailed = errors.length > 0 || this.#countFailed() > failedBefore;
    return [
      ...(hasFailed ? [CAUGHT] : []),
      ...earlier,
      ...errors,
      ...this.suppressed,
      ...this.#checkCount(),
    ];
  }

  /** Saves `expect`'s assertion counts. Returns a function that restores them, so that late work adds none to a test. */
  setCountsAside(): () => void {
    const { assertionCalls, numPassingAsserts } = (this.#expect as JestExpect).getState();
    return () => this.#expect?.setState({ assertionCalls, numPassingAsserts });
  }

  readonly #onAssertion = (failure?: { error: unknown }): void => {
    const { origins, ownership } = this.#load;
    const armed = this.#armed;
    if (!armed) return failure && this.#unreported?.add(failure.error);
    if (failure && !ownership.isForeign(origins.current, armed.test))
      armed.errors.push(failure.error);
    this.#onChange();
  };

  #countFailed(): number {
    const { assertionCalls, numPassingAsserts } = (this.#expect as JestExpect).getState();
    return assertionCalls - numPassingAsserts;
  }

  /** Checks `expect.assertions`, counting `expectExit` as an assertion unless the number is met without it. */
  #checkCount(): unknown[] {
    const expect = this.#expect as JestExpect;
    const state = { ...expect.getState() };
    if (state.assertionCalls === state.expectedAssertionsNumber) return [];
    expect.setState({ assertionCalls: state.assertionCalls + 1 });
    const errors = [...expect.extractExpectedAssertionsErrors()].map(({ error }) => error);
    expect.setState(state);
    return errors;
  }
}
