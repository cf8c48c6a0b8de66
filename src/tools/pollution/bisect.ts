import { plural } from '../../shared/system/text';
import { shrink } from './shrink';

export type Verdict = 'polluted' | 'dependent' | 'always-fails' | 'flaky' | 'not-reproduced';

/** The experiments that a search can make on a victim, the test whose result is in question. Each takes a fresh process. */
export interface Experiments<T> {
  failsAfter(tests: readonly T[]): Promise<boolean>;
  /**
   * Runs the tests in one process, with the victim after each.
   * Resolves with those that had run when the victim's result changed.
   */
  untilChange(tests: readonly T[], fails: boolean): Promise<readonly T[] | undefined>;
  report(activity: string, left: number): void;
}

export interface Finding<T> {
  verdict: Verdict;
  culprits: T[];
  /** Whether the victim's result when run alone has changed for good during the search, as after a write to disk. */
  isSpoiled?: boolean;
}

/** The number of trials that a search for one culprit aims to stay within. A large suite needs more. */
const BUDGET = 15;
const MOST_CONFIRMATIONS = 8;
const LEAST_CONFIRMATIONS = 2;
/** The number of times that a test's result must repeat before the test counts as not flaky. */
const REPEATS = 4;

/** Finds the tests that change a victim's result. `orders` are tried in turn until one changes that result. */
export async function bisect<T>(
  orders: readonly (readonly T[])[],
  experiments: Experiments<T>,
): Promise<Finding<T>> {
  const halvings = Math.ceil(Math.log2(Math.max(orders[0]?.length ?? 0, 1)));

  experiments.report('Running the test alone', halvings + 2 + LEAST_CONFIRMATIONS);
  const failsAlone = await experiments.failsAfter([]);
  let trials = 1;
  const differs = async (tests: readonly T[]): Promise<boolean> => {
    trials++;
    return (await experiments.failsAfter(tests)) !== failsAlone;
  };

  /** Whether the victim, when it runs alone several times, always differs from its first result, or never does. */
  const repeatsAlone = async (isDifferent: boolean): Promise<boolean> => {
    for (let left = REPEATS; left > 0; left--) {
      experiments.report('Checking the test alone', left);
      if ((await differs([])) !== isDifferent) return false;
    }
    return true;
  };

  /**
   * Handles a victim that has given two different results when run alone.
   * If the new result persists, state outside the process caused it.
   */
  const unsteady = async (): Promise<Finding<T>> => {
    const isSpoiled = await repeatsAlone(true);
    return { verdict: 'flaky', culprits: [], isSpoiled };
  };

  const findOrder = async (): Promise<readonly T[] | undefined> => {
    const distinct = orders.filter(
      (order, place) => order.length > 0 && !orders.slice(0, place).some((it) => isSame(it, order)),
    );
    for (const order of distinct) {
      experiments.report(
        `Running it after ${plural(order.length, 'other')}`,
        halvings + 1 + LEAST_CONFIRMATIONS,
      );
      if (await differs(order)) return order;
    }
    const [longest = []] = distinct.toSorted((a, b) => b.length - a.length);
    if (longest.length < 2) return undefined;
    experiments.report('Running it after each of the others', halvings + 2 + LEAST_CONFIRMATIONS);
    const prefix = await experiments.untilChange(longest, failsAlone);
    // Repeating the victim can itself change its result, so the suspects are confirmed in an order that runs it once.
    return prefix && (await differs(prefix)) ? prefix : undefined;
  };

  const order = await findOrder();
  if (!order) {
    if (!(await repeatsAlone(false))) return unsteady();
    return { verdict: failsAlone ? 'always-fails' : 'not-reproduced', culprits: [] };
  }

  const culprits = await shrink(order, remembering(differs), (left) =>
    experiments.report('Narrowing down', left + LEAST_CONFIRMATIONS),
  );
  // A flaky test can fool a search, so more trials run the victim with and without the culprits. The two kinds do
  // not simply alternate, so that a test which fails every second time cannot match them.
  const count = Math.min(Math.max(BUDGET - trials, LEAST_CONFIRMATIONS), MOST_CONFIRMATIONS);
  for (let done = 0; done < count; done++) {
    experiments.report('Confirming', count - done);
    if (done % 4 === 0 || done % 4 === 3) {
      if (await differs([])) return unsteady();
    } else if (!(await differs(culprits))) return { verdict: 'flaky', culprits: [] };
  }
  return { verdict: failsAlone ? 'dependent' : 'polluted', culprits };
}

function remembering<T>(differs: (tests: readonly T[]) => Promise<boolean>): typeof differs {
  const known: { tests: readonly T[]; answer: boolean }[] = [];
  return async (tests) => {
    const answer = known.find((it) => isSame(it.tests, tests))?.answer ?? (await differs(tests));
    known.push({ tests, answer });
    return answer;
  };
}

function isSame<T>(a: readonly T[], b: readonly T[]): boolean {
  return a.length === b.length && a.every((item, place) => item === b[place]);
}
