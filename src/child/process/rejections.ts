import util from 'node:util';
import { promiseHooks } from 'node:v8';
import { timers } from '../../system/unmocked';

const { inspect } = util;

/**
 * Tells whether errors that were thrown in this turn of the event loop may have become unhandled rejections.
 * Node reports those only as the turn ends, which a process that exits never reaches.
 */
export class UnreportedRejections {
  readonly #onTurn: () => void;
  readonly #parents = new WeakMap<object, object | undefined>();
  /** The promises that have settled since the first of `#errors`, and that nothing has reacted to. */
  readonly #settled = new Set<object | undefined>();
  #errors: unknown[] = [];

  readonly stop = promiseHooks.createHook({
    init: (promise, parent) => void this.#parents.set(promise, parent),
    settled: (promise) => this.#errors.length > 0 && void this.#settled.add(promise),
    before: (promise) => void this.#settled.delete(this.#parents.get(promise)),
  }) as () => void;

  constructor(onTurn: () => void) {
    this.#onTurn = onTurn;
  }

  get errors(): unknown[] {
    // Only `inspect` can read a promise's state without handling it.
    const isRejected = (promise: unknown): boolean =>
      /^[^{]*\{\s*<rejected>/.test(inspect(promise, { depth: 0, customInspect: false }));
    return [...this.#settled].some(isRejected) ? this.#errors : [];
  }

  add(error: unknown): void {
    if (this.#errors.push(error) > 1) return;
    timers.setImmediate(() => {
      this.#errors = [];
      this.#settled.clear();
      this.#onTurn();
    });
  }
}
