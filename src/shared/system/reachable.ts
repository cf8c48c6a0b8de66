/** Returns some items, and all that `next` leads to from them in any number of steps. */
export function reachable<T>(starts: Iterable<T>, next: (item: T) => Iterable<T>): Set<T> {
  const found = new Set(starts);
  // The loop also visits the items that it adds to the set.
  for (const item of found) for (const other of next(item)) found.add(other);
  return found;
}
