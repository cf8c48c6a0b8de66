export type Reproduces<T> = (items: readonly T[]) => Promise<boolean>;

/**
 * Shrinks an order that reproduces an effect until every item in it is needed. The empty order must not
 * reproduce the effect. Only prefixes are bisected, which finds a needed item even if a later item undoes
 * its work. `onStep` gets the number of trials left in the current bisection.
 */
export async function shrink<T>(
  order: readonly T[],
  reproduces: Reproduces<T>,
  onStep: (left: number) => void = (): void => {},
): Promise<T[]> {
  let needed: T[] = [];
  let rest = order;
  do {
    // Invariant: a prefix of length `long` still reproduces the failure when
    // `needed` is appended, and one of length `short` does not.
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

/** Tries the order without each of its tests in turn, and drops any test that the failure does not need. */
async function dropSpare<T>(items: T[], reproduces: Reproduces<T>): Promise<T[]> {
  for (let place = 0; items.length > 1 && place < items.length; place++) {
    const without = items.toSpliced(place, 1);
    if (await reproduces(without)) return dropSpare(without, reproduces);
  }
  return items;
}
