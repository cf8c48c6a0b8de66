// Each change to a property of Node, Jest or a sandbox is made here, and each function returns the way to undo it.

export type Method = (...args: unknown[]) => unknown;

/** Gives an object's own property a value. The property is enumerable only if it replaces an enumerable one. */
export function patch(owner: object, key: string, value: unknown): () => void {
  const own = Reflect.getOwnPropertyDescriptor(owner, key);
  const attributes = own?.writable ? own : { configurable: true, writable: true };
  Reflect.defineProperty(owner, key, { ...attributes, value });
  return () => (own ? Reflect.defineProperty(owner, key, own) : Reflect.deleteProperty(owner, key));
}

/** Passes each call of a method through `apply`. The method keeps its name and its properties. */
export function intercept<Args extends unknown[]>(
  owner: object,
  key: string,
  apply: (real: Method, self: never, args: Args) => unknown,
): () => void {
  return patch(owner, key, new Proxy(Reflect.get(owner, key) as Method, { apply }));
}

/** Runs an action, and then undoes the given patches. */
export function during<T>(patches: (() => void)[], action: () => T): T {
  try {
    return action();
  } finally {
    for (const undo of patches) undo();
  }
}

/** Passes each read of a plain property through `onRead`, which returns the value to give.  */
export function watchProperty(
  owner: object,
  key: string,
  onRead: (value: unknown) => unknown,
): () => void {
  const own = Reflect.getOwnPropertyDescriptor(owner, key);
  if (own && !('value' in own)) return () => {};
  const inherited: unknown = Reflect.get(owner, key);
  let value = inherited;
  const set = (given: unknown): unknown => (value = given);
  Reflect.defineProperty(owner, key, { get: () => onRead(value), set, configurable: true });
  return () => {
    Reflect.deleteProperty(owner, key);
    if (own) Reflect.defineProperty(owner, key, { ...own, value });
    else if (value !== inherited) Reflect.set(owner, key, value);
  };
}
