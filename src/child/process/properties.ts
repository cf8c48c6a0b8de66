/** Returns a function that puts an object's own property back as it is now, or removes it if there is none. */
export function saveProperty(owner: object, key: string): () => boolean {
  const own = Reflect.getOwnPropertyDescriptor(owner, key);
  return () => (own ? Reflect.defineProperty(owner, key, own) : Reflect.deleteProperty(owner, key));
}

/** Defines an own method on an object. The method is enumerable only if it replaces an enumerable property. */
export function defineMethod(owner: object, key: string, value: unknown): void {
  Reflect.defineProperty(owner, key, { value, configurable: true, writable: true });
}
