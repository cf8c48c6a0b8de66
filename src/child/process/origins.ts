import { promiseHooks } from 'node:v8';
import type { JobFile } from '../../shared/protocol/job';
import { during, patch } from '../../shared/system/patch';
import { createHook, executionAsyncResource } from '../../shared/system/unmocked';

/**
 * An origin says who started a piece of work. The work of a file's top level, `beforeAll` and `afterAll` has
 * none. An origin must not refer to the sandbox, or `--detectLeaks` would see a leak.
 */
export type Origin =
  | { kind: 'test'; file: JobFile; id: number }
  /** Work that an environment's teardown has started. Nothing waits for that work, and its errors are ignored. */
  | { kind: 'teardown' }
  /** An `exit` or `beforeExit` handler that stock Jest would not have run. */
  | { kind: 'exit-handler'; warn(error: unknown): void };

/** A constructor that returns its argument lets a subclass add a private field to any object. */
class Existing {
  constructor(object: object) {
    return object;
  }
}

/** Keeps an origin on a promise or a handle. No test can see a private field, and it is faster than a WeakMap. */
class Stamp extends Existing {
  #origin?: Origin;

  static read(object: object): Origin | undefined {
    return #origin in object ? object.#origin : undefined;
  }

  static write(object: object, origin: Origin | undefined): void {
    if (#origin in object) object.#origin = origin;
    else if (origin) new Stamp(object).#origin = origin;
  }
}

/** Tracks who started each piece of asynchronous work. Unlike AsyncLocalStorage, it leaves no visible trace on promises. */
export class Origins {
  onSwitch?: (origin: Origin | undefined) => void;

  readonly #stack: { key: unknown; origin?: Origin }[] = [];
  readonly #microtasks = new Set<number>();
  readonly #hook = createHook({
    init: (id, type, _trigger, resource) => {
      if (type === 'Microtask') this.#microtasks.add(id);
      if (type !== 'PROMISE') Stamp.write(resource, this.current);
    },
    before: (id) => this.#enter(id, Stamp.read(executionAsyncResource())),
    after: (id) => {
      const { current } = this;
      this.#leave(id);
      if (this.#microtasks.delete(id)) this.#lastMicrotask = current;
    },
  });
  /** The origin of the last microtask, kept because Node reports a microtask's error only after leaving its async context. */
  #lastMicrotask?: Origin;
  #stopPromises?: () => void;

  get current(): Origin | undefined {
    return this.#stack[this.#stack.length - 1]?.origin;
  }

  get thrower(): Origin | undefined {
    return this.#lastMicrotask ?? this.current;
  }

  of(promise: unknown): Origin | undefined {
    return Stamp.read(Object(promise) as object);
  }

  start(): void {
    if (this.#stopPromises) return;
    enableWithoutPromises(this.#hook);
    this.#stopPromises = promiseHooks.createHook({
      init: (promise) => Stamp.write(promise, this.current),
      before: (promise) => this.#enter(promise, Stamp.read(promise)),
      after: (promise) => this.#leave(promise),
    }) as () => void;
  }

  stop(): void {
    this.#hook.disable();
    this.#stopPromises?.();
  }

  run<T>(origin: Origin | undefined, action: () => T): T {
    this.#enter(action, origin);
    try {
      return action();
    } finally {
      this.#leave(action);
    }
  }

  #enter(key: unknown, origin: Origin | undefined): void {
    this.#lastMicrotask = undefined;
    this.#stack.push({ key, origin });
    this.onSwitch?.(origin);
  }

  /** Pops an async callback, if its start was seen. An async hook that is enabled inside a callback sees only the end. */
  #leave(key: unknown): void {
    const place = this.#stack.findLastIndex((it) => it.key === key);
    if (place === -1) return;
    this.#stack.length = place;
    this.onSwitch?.(this.current);
  }
}

/**
 * Enables an async hook without letting Node put ids on every promise, where `toEqual` and
 * snapshots would see them. If something else has asked for the ids, they stay.
 */
export function enableWithoutPromises(hook: { enable(): unknown }): void {
  const hasIds = Object.getOwnPropertySymbols(Promise.resolve()).length > 0;
  during(hasIds ? [] : [patch(promiseHooks, 'createHook', () => () => {})], () => hook.enable());
}
