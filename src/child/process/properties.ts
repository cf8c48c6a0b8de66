/** Returns a function that puts an object's own property back as it is now, or removes it if there is none. */
export function saveProperty(owner: object, key: string): () => boolean {
  const own = Reflect.getOwnPropertyDescriptor(owner, key);
  return () => (own ? Reflect.defineProperty(owner, key, own) : Reflect.deleteProperty(owner, key));
}

/** Defines an own method on an object. The method is enumerable only if it replaces an enumerable property. */
export function defineMethod(owner: object, key: string, value: unknown): void {
  Reflect.defineProperty(owner, key, { value, configurable: true, writable: true });
}

/** Passes each read of a plain property through `onRead`, which returns the value to give. Returns a function that ends this. */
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
