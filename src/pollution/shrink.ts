/** Whether running these items, in this order, has the effect that is being traced. */
export type Reproduces<T> = (items: readonly T[]) => Promise<boolean>;

/**
 * Shrinks an order that reproduces an effect to one that stops doing so if any one item is taken out. The empty
 * order must not reproduce the effect. `onStep` gets the number of trials that the current search has left. The
 * search halves the length of a prefix, and never drops items from the front or the middle. So it always lands on
 * an item that is needed, even if a later item undoes that item's work.
 */
export async function shrink<T>(
  order: readonly T[],
  reproduces: Reproduces<T>,
  onStep: (left: number) => void = (): void => {},
): Promise<T[]> {
  let needed: T[] = [];
  let rest = order;
  do {
    // With `needed` after it, a prefix of `short` items does not reproduce, and one of `long` does.
    let [short, long] = [0, rest.length];
    while (long - short > 1) {
      onStep(Math.ceil(Math.log2(long - short)));
      const middle = (short + long) >> 1;
      if (await reproduces([...rest.slice(0, middle), ...needed])) long = middle;
      else short = middle;
    }
    needed = [rest[short] as T, ...needed];
    rest = rest.slice(0, short);
  } while (rest.length > 0 && !(await reproduces(needed)));
  return dropSpare(needed, reproduces);
}

/** Drops the items that were needed only to outdo another item which has since been left out. */
async function dropSpare<T>(items: T[], reproduces: Reproduces<T>): Promise<T[]> {
  for (let place = 0; items.length > 1 && place < items.length; place++) {
    const without = items.toSpliced(place, 1);
    if (await reproduces(without)) return dropSpare(without, reproduces);
  }
  return items;
}
