import type { Circus } from '@jest/types';
import { toPlainError } from '../../shared/protocol/plain';
import type { CircusLoad, Test } from '../load/load';

/** Sends the parent each error that no running test will report, so that the error is not lost when the process ends. */
export class LateErrors {
  readonly #load: CircusLoad;
  readonly #isWaiting?: () => boolean;
  readonly #ended = new Set<Test>();

  /** `isWaiting` tells whether the load is waiting for late work. Omit it for a load that never waits, as in stock Jest. */
  constructor(load: CircusLoad, isWaiting?: () => boolean) {
    this.#load = load;
    this.#isWaiting = isWaiting;
  }

  onEvent(event: Circus.Event, state: Circus.State): void {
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
        return this.#isWaiting && this.#collectRejections(state);
    }
  }

  report(error: unknown, test?: Test): void {
    const { link, selected } = this.#load;
    const id = test && selected.get(test)?.id;
    const isLate = this.#isWaiting && (Boolean(test) || this.#isWaiting());
    link.emit({ type: 'late-error', id, error: toPlainError(error), isFiled: true, isLate });
  }

  #onError(error: unknown, promise?: Promise<unknown>): void {
    const holds = (test: Test): boolean =>
      Array.prototype.includes.call(test.errors, error) ||
      Boolean(promise && test.unhandledRejectionErrorByPromise?.has(promise));
    const holders = [...this.#load.selected.keys()].filter(holds);
    if (holders.length === 0) this.report(error);
    for (const test of holders) if (this.#ended.has(test)) this.report(error, test);
  }

  /**
   * Adds unhandled rejections to their tests' errors after the last test,
   * since Jest 30.0 misses those that come after a test ends.
   */
  #collectRejections(state: Circus.State): void {
    const take = ({ unhandledRejectionErrorByPromise: errors }: Test | Circus.State): unknown[] => {
      const taken = [...(errors?.values() ?? [])];
      errors?.clear();
      return taken;
    };
    for (const test of this.#ended) test.errors.push(...take(test));
    state.unhandledErrors.push(...take(state));
  }
}
