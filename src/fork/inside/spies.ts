type Method = (...args: unknown[]) => unknown;

export class Spies {
  readonly #undo: (() => unknown)[] = [];

  /** Spies on an object's own method. `onCall` runs before each call, even through a reference that outlives the spying. */
  onCall(
    owner: object | undefined,
    name: string,
    onCall: (args: unknown[], self: unknown) => void,
  ): void {
    this.replace(owner, name, (real, self, args) => {
      onCall(args, self);
      return Reflect.apply(real, self, args);
    });
  }

  replace(
    owner: object | undefined,
    name: string,
    apply: (real: Method, self: unknown, args: unknown[]) => unknown,
  ): void {
    // `Reflect.get` reads the method, since Node defines some functions by lazy getters.
    const real: unknown = owner && Object.hasOwn(owner, name) && Reflect.get(owner, name);
    if (!owner || typeof real !== 'function') return;
    const spy = new Proxy(real as Method, { apply });
    Reflect.set(owner, name, spy);
    this.#undo.push(() => Reflect.get(owner, name) === spy && Reflect.set(owner, name, real));
  }

  onGet(owner: object | undefined, key: string, onGet: () => void): void {
    const property = owner && Reflect.getOwnPropertyDescriptor(owner, key);
    if (!owner || !property?.get) return;
    const get = new Proxy(property.get, {
      apply: (real, self, args): unknown => (onGet(), Reflect.apply(real, self, args)),
    });
    Reflect.defineProperty(owner, key, { get });
    const isInPlace = (): boolean => Reflect.getOwnPropertyDescriptor(owner, key)?.get === get;
    this.#undo.push(() => isInPlace() && Reflect.defineProperty(owner, key, property));
  }

  onUse(owner: object, key: string, onUse: () => void): void {
    const property = Reflect.getOwnPropertyDescriptor(owner, key);
    if (!property?.configurable) return;
    const value: unknown = Reflect.get(owner, key);
    const isInPlace = (): boolean => Reflect.getOwnPropertyDescriptor(owner, key)?.get === get;
    let isReading = false;
    // Babel's `import * as` may copy a spy's getter to another object. The copy must still follow the spied property.
    const get = (): unknown => {
      onUse();
      if (isReading || isInPlace()) return value;
      isReading = true;
      try {
        return Reflect.get(owner, key);
      } finally {
        isReading = false;
      }
    };
    const set = (given: unknown): void => {
      onUse();
      if (Reflect.defineProperty(owner, key, property)) Reflect.set(owner, key, given);
    };
    Reflect.defineProperty(owner, key, { get, set });
    this.#undo.push(() => (isInPlace() && Reflect.defineProperty(owner, key, property)) || onUse());
  }

  remove(): void {
    for (const undo of this.#undo.splice(0).reverse()) undo();
  }
}

export function viewOf<T extends object>(object: T, onUse: (key: string | symbol) => void): T {
  return new Proxy(object, {
    get: (_, key): unknown => (onUse(key), Reflect.get(object, key)),
    set: (_, key, value) => (onUse(key), Reflect.set(object, key, value)),
    getOwnPropertyDescriptor: (_, key) => (
      onUse(key),
      Reflect.getOwnPropertyDescriptor(object, key)
    ),
    defineProperty: (_, key, property) => (
      onUse(key),
      Reflect.defineProperty(object, key, property)
    ),
    deleteProperty: (_, key) => (onUse(key), Reflect.deleteProperty(object, key)),
  });
}
