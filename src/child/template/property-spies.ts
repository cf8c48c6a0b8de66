const getters = new WeakSet<object>();

/** Whether a property is a spy, or a copy of one. */
export const isPropertySpy = ({ get }: { get?: object }): boolean => !!get && getters.has(get);

/** Spies on properties that hold a value, by turning each into an accessor until `remove` is called. */
export class PropertySpies {
  readonly #undo: (() => boolean)[] = [];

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
    getters.add(get);
    Reflect.defineProperty(owner, key, { get, set });
    this.#undo.push(() => isInPlace() && Reflect.defineProperty(owner, key, property));
  }

  /** Puts the properties back. Returns false if other code has redefined or frozen one of them. */
  remove(): boolean {
    return !this.#undo
      .splice(0)
      .map((undo) => undo())
      .includes(false);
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
