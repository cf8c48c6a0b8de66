import { createHook, executionAsyncResource } from 'node:async_hooks';
import { promiseHooks } from 'node:v8';
import { enableWithoutPromises } from './pending-work';

/** Follows who started each piece of asynchronous work. Unlike AsyncLocalStorage, it leaves no trace on promises. */
export class Origins<T> {
  readonly #origins = new WeakMap<object, T | undefined>();
  /** The promises whose reactions are running, and the calls under `wrap`. */
  readonly #entered: (T | undefined)[] = [];
  readonly #hook = createHook({
    init: (_id, type, _trigger, resource) => type !== 'PROMISE' && this.#note(resource),
  });
  readonly #stopPromises: () => void;

  constructor() {
    enableWithoutPromises(this.#hook);
    this.#stopPromises = promiseHooks.createHook({
      init: (promise) => this.#note(promise),
      before: (promise) => void this.#entered.push(this.#origins.get(promise)),
      after: () => void this.#entered.pop(),
    }) as () => void;
  }

  /** Of a promise, or else of the code that is running. */
  of(promise?: object): T | undefined {
    if (promise) return this.#origins.get(promise);
    return this.#entered.length > 0
      ? this.#entered.at(-1)
      : this.#origins.get(executionAsyncResource());
  }

  /** The same function, with `origin` for all that a call of it starts. */
  wrap<F extends object>(origin: T, body: F): F {
    return new Proxy(body, {
      apply: (target, self, args): unknown => {
        this.#entered.push(origin);
        try {
          return Reflect.apply(target as () => unknown, self, args);
        } finally {
          this.#entered.pop();
        }
      },
    });
  }

  stop(): void {
    this.#hook.disable();
    this.#stopPromises();
  }

  #note(resource: object): void {
    const origin = this.of();
    if (origin) this.#origins.set(resource, origin);
  }
}
