import type { Method } from '../../shared/system/patch';

type Apply = (real: Method, self: unknown, args: unknown[]) => unknown;

const originals = new WeakMap<object, object>();

export const isSpy = (value: object): boolean => originals.has(value);

/** Returns a proxy for a function. Once `hideSpies` has run, the proxy also shows the function's source. */
export function makeSpy<T extends object>(real: T, handler: ProxyHandler<T>): T {
  const spy = new Proxy(real, handler);
  originals.set(spy, originals.get(real) ?? real);
  return spy;
}

/** Puts a spy in the place of an object's own function, and of that function as the `constructor` of its instances. */
export function putSpy(owner: object, name: string, spy: object): void {
  const real = Reflect.get(owner, name) as { prototype?: object };
  const property = Reflect.getOwnPropertyDescriptor(owner, name);
  // Assigning to a global of a `vm` context would make that global enumerable.
  const isPut = property?.writable
    ? Reflect.defineProperty(owner, name, { ...property, value: spy })
    : Reflect.set(owner, name, spy);
  if (isPut && real.prototype?.constructor === real)
    Reflect.set(real.prototype, 'constructor', spy);
}

/** Makes a realm's `Function.prototype.toString` give the source of the function behind a spy. */
export function hideSpies(functions: { toString: () => string }): void {
  if (isSpy(functions.toString)) return;
  const toString = makeSpy(functions.toString, {
    apply: (real, self: object): string => Reflect.apply(real, originals.get(self) ?? self, []),
  });
  Reflect.set(functions, 'toString', toString);
}

/**
 * Spies on functions. A spy is never taken out again, since loaded code may have saved it and would
 * find that the function has changed. `stop` leaves each spy as a proxy that does nothing.
 */
export class Spies {
  readonly #handlers: ProxyHandler<Method>[] = [];
  /** The spy for each function, so that a function with two names stays one function. */
  readonly #made = new Map<unknown, Method>();

  /** Spies on an object's own function or class. `onCall` runs before each call, with or without `new`. */
  onCall(
    owner: object | undefined,
    name: string,
    onCall: (args: unknown[], isNew: boolean) => void,
  ): void {
    this.#put(owner, name, {
      apply: (real, self, args): unknown => (onCall(args, false), Reflect.apply(real, self, args)),
      construct: (real, args, target): object => (
        onCall(args, true),
        Reflect.construct(real, args, target) as object
      ),
    });
  }

  replace(owner: object | undefined, name: string, apply: Apply): void {
    this.#put(owner, name, { apply });
  }

  onGet(owner: object | undefined, key: string, onGet: () => void): void {
    const property = owner && Reflect.getOwnPropertyDescriptor(owner, key);
    if (!owner || !property?.get) return;
    const apply: Apply = (real, self, args) => (onGet(), Reflect.apply(real, self, args));
    Reflect.defineProperty(owner, key, { get: this.#make(property.get, { apply }) });
  }

  stop(): void {
    for (const handler of this.#handlers.splice(0)) {
      delete handler.apply;
      delete handler.construct;
    }
  }

  #put(owner: object | undefined, name: string, handler: ProxyHandler<Method>): void {
    // `Reflect.get` reads the method, since Node defines some functions by lazy getters.
    const real: unknown = owner && Object.hasOwn(owner, name) && Reflect.get(owner, name);
    if (!owner || typeof real !== 'function') return;
    const spy = this.#made.get(real) ?? this.#make(real as Method, handler);
    putSpy(owner, name, spy);
  }

  #make(real: Method, handler: ProxyHandler<Method>): Method {
    const spy = makeSpy(real, handler);
    this.#handlers.push(handler);
    this.#made.set(real, spy);
    return spy;
  }
}

/** What the parts of a `LoadWatch` report to. An effect is worded to follow "its set-up" or "loading its file". */
export interface Findings {
  readonly spies: Spies;
  /** Whether a report still matters. It does not between two stages, or once sharing has been ruled out. */
  isWatching(): boolean;
  /** Reports an effect that rules out sharing the load. `file` is the module that has caused it. */
  effect(effect: string, file?: string): void;
  /** Reports that the running code takes a value that differs between processes. `forkSafe` can accept such a value. */
  value(effect: string): void;
}
