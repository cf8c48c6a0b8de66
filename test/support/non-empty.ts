/** Gives a list back, and throws if it is empty, since a check of each item would then check nothing. */
export function nonEmpty<T>(list: Iterable<T>): T[] {
  const items = [...list];
  if (items.length === 0) throw new Error('This list is empty, so none of its items was checked.');
  return items;
}
