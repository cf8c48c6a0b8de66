import type { Circus } from '@jest/types';
import type { Link } from '../../shared/protocol/events';
import type { SelectedTest } from '../../shared/protocol/job';
import { toPlainError } from '../../shared/protocol/plain';

type Test = Circus.TestEntry;

/** Sends the parent each error that no running test will report, so that the error is not lost when the process ends. */
export class LateErrors {
  readonly #link: Link;
  readonly #state: Circus.State;
  readonly #selected: Map<Test, SelectedTest>;
  readonly #isWaiting?: () => boolean;
  readonly #ended = new Set<Test>();

  /** `isWaiting` tells whether the load is waiting for late work. Omit it for a load that never waits, as in stock Jest. */
  constructor(
    link: Link,
    state: Circus.State,
    selected: Map<Test, SelectedTest>,
    isWaiting?: () => boolean,
  ) {
    this.#link = link;
    this.#state = state;
    this.#selected = selected;
    this.#isWaiting = isWaiting;
  }

  onEvent(event: Circus.Event): void {
    switch (event.name) {
      case 'test_started':
        return void this.#ended.delete(event.test);
      case 'hook_failure':
        return event.hook.type === 'afterAll' ? this.report(event.error) : undefined;
      case 'test_done':
        return void this.#ended.add(event.test);
      case 'error':
        return this.#onError(event.error, event.promise);
      case 'run_finish':
        return this.#isWaiting && this.#collectRejections();
    }
  }

  report(error: unknown, test?: Test): void {
    const id = test && this.#selected.get(test)?.id;
    const isLate = this.#isWaiting && (Boolean(test) || this.#isWaiting());
    this.#link.emit({ type: 'late-error', id, error: toPlainError(error), isFiled: true, isLate });
  }

  #onError(error: unknown, promise?: Promise<unknown>): void {
    const holds = (test: Test): boolean =>
      Array.prototype.includes.call(test.errors, error) ||
      Boolean(promise && test.unhandledRejectionErrorByPromise?.has(promise));
    const holders = [...this.#selected.keys()].filter(holds);
    if (holders.length === 0) this.report(error);
    for (const test of holders) if (this.#ended.has(test)) this.report(error, test);
  }

  /**
   * Adds unhandled rejections to their tests' errors after the last test,
   * since Jest 30.0 misses those that come after a test ends.
   */
  #collectRejections(): void {
    const take = ({ unhandledRejectionErrorByPromise: errors }: Test | Circus.State): unknown[] => {
      const taken = [...(errors?.values() ?? [])];
      errors?.clear();
      return taken;
    };
    for (const test of this.#ended) test.errors.push(...take(test));
    this.#state.unhandledErrors.push(...take(this.#state));
  }
}
