/** Observes calls of methods and uses of properties, and can put the originals back. */
export class Spies {
  readonly #undo: (() => unknown)[] = [];

  /** Calls `onCall` ahead of each call of an object's own method, for as long as anything keeps the spy. */
  onCall(
    owner: object | undefined,
    name: string,
    onCall: (args: unknown[], self: unknown) => void,
  ): void {
    const real: unknown = owner && Reflect.getOwnPropertyDescriptor(owner, name)?.value;
    if (!owner || typeof real !== 'function') return;
    const spy = new Proxy(real, {
      apply: (target, self, args): unknown => (
        onCall(args, self),
        Reflect.apply(target, self, args)
      ),
    });
    Reflect.set(owner, name, spy);
    this.#undo.push(() => Reflect.get(owner, name) === spy && Reflect.set(owner, name, real));
  }

  /** Calls `onUse` when an object's own property is read or assigned, or has been redefined. */
  onUse(owner: object, key: string, onUse: () => void): void {
    const property = Reflect.getOwnPropertyDescriptor(owner, key);
    if (!property?.configurable) return;
    const value: unknown = Reflect.get(owner, key);
    const isInPlace = (): boolean => Reflect.getOwnPropertyDescriptor(owner, key)?.get === get;
    let isReading = false;
    // Babel's `import * as` copies this getter to another object, where it must follow the original.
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
      Reflect.defineProperty(owner, key, property);
      Reflect.set(owner, key, given);
    };
    Reflect.defineProperty(owner, key, { get, set });
    this.#undo.push(() => (isInPlace() ? Reflect.defineProperty(owner, key, property) : onUse()));
  }

  remove(): void {
    for (const undo of this.#undo.splice(0).reverse()) undo();
  }
}
