export type NonEmpty<T> = readonly [T, ...T[]];

export function isNonEmpty<T>(items: readonly T[]): items is NonEmpty<T> {
  return items.length > 0;
}

export function mapNonEmpty<T, U>([first, ...rest]: NonEmpty<T>, map: (item: T) => U): NonEmpty<U> {
  return [map(first), ...rest.map(map)];
}

/** Returns the item at an index that must exist. It avoids array methods, since a test may have replaced them. */
export function itemAt<T>(items: readonly T[], index: number): T {
  const item = items[index];
  if (item === undefined) throw new RangeError(`There is no item ${index} among ${items.length}.`);
  return item;
}

export function lastOf<T>(items: readonly T[]): T {
  return itemAt(items, items.length - 1);
}

export function addTo<K, T>(lists: Map<K, [T, ...T[]]>, key: K, item: T): void {
  if (!lists.get(key)?.push(item)) lists.set(key, [item]);
}

/** Whether `value` is among `choices`. A choice outside the type of `value` is a compile error. */
export function isOneOf<T>(value: T, ...choices: NoInfer<T>[]): boolean {
  return choices.includes(value);
}
