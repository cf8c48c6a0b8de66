import { promiseHooks } from 'node:v8';
import { inspect, timers } from '../../shared/system/unmocked';

/**
 * Detects unhandled rejections before Node does.
 * Node reports them only as an event loop turn ends, so a process that exits during that turn would hide them.
 */
export class UnreportedRejections {
  readonly #onTurn: () => void;
  readonly #parents = new WeakMap<object, object | undefined>();
  /** The promises with no handler that have settled since the first error in `#errors` was thrown. */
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
    // `inspect` is the only way to read a promise's state without marking its rejection as handled.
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
