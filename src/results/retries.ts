import type { AssertionResult } from '@jest/test-result';
import type { FinishedTest } from '../shared/protocol/events';
import { printable } from '../shared/system/text';
import { type LoadResult, loadResult } from './load-result';
import { withFailure, withFailuresOf, withNote } from './test-result';
import { verdictOf } from './verdict';

/** A test that has passed only on a retry, with the failure that `flaky: "fail"` gives it. */
export interface FlakyTest {
  place: number;
  failure: Pick<AssertionResult, 'failureMessages' | 'failureDetails'>;
  text: string;
}

const NOT_RETRIED = 'This test did not run in the last retry, so its earlier failure stands.';

const isSkipped = ({ result }: FinishedTest): boolean =>
  result.status === 'pending' || result.status === 'todo';

/**
 * Keeps a test's earlier failure if its last retry was skipped.
 * A test that is skipped on a condition may be so only on a retry.
 */
export function withStandingFailures(
  last: readonly LoadResult[],
  earlier: readonly LoadResult[],
): readonly LoadResult[] {
  let loads = last;
  for (const load of earlier.toReversed()) {
    const { file, hooks } = load;
    const own = loads.filter((it) => it.file === file).flatMap(({ tests }) => tests);
    const settled = new Set(own.filter((it) => !isSkipped(it)).map(({ id }) => id));
    const standing = failuresOf({ ...load, retried: [] })
      // A death before any test or hook ran is not kept as a failure, since nothing shows that the test was ever meant to run.
      .filter(
        ({ id, result }) => !settled.has(id) && (result.duration !== null || hooks.length > 0),
      )
      .map((test) => withNote(test, NOT_RETRIED));
    if (standing.length === 0) continue;
    const isKept = (test: FinishedTest): boolean => !standing.some(({ id }) => id === test.id);
    loads = [
      ...loads.map((it) => (it.file === file ? { ...it, tests: it.tests.filter(isKept) } : it)),
      loadResult(file, { tests: standing }),
    ];
  }
  return loads;
}

export function withEarlierAttempts(test: FinishedTest, attempts: LoadResult[][]): FinishedTest {
  if (isSkipped(test)) return test;
  const reasons: { plain: string; formatted?: string }[] = [];
  let invocations = test.result.invocations ?? 1;
  for (const loads of attempts) {
    const earlier = loads.flatMap(({ tests }) => tests).find(({ id }) => id === test.id);
    invocations += earlier?.result.invocations ?? 0;
    if (earlier?.result.status === 'failed') {
      const plain = earlier.result.failureMessages.join('\n');
      // The title is cut from the formatted failure, because the reporter names the test already.
      reasons.push({ plain, formatted: earlier.text?.replace(/^.*?●.*?\n\n/s, '') });
    } else {
      reasons.push(...verdictOf(loads).faults.map((fault) => ({ plain: printable(fault) })));
    }
  }
  const { retryReasons = [], retryMessages = [] } = test.result;
  const result = {
    ...test.result,
    invocations,
    retryReasons: [...reasons.map(({ plain }) => plain), ...retryReasons],
    retryMessages: [...reasons.map((it) => it.formatted ?? it.plain), ...retryMessages],
  };
  return { ...test, result };
}

/** Lists the failures of an attempt that was retried: each failed test, or all its tests if the file itself failed. */
export function failuresOf(load: LoadResult): FinishedTest[] {
  const failed = load.tests.filter(({ result }) => result.status === 'failed');
  const { faults } = verdictOf([load]);
  const passed = failed.length > 0 ? [] : load.tests.filter((it) => it.result.status === 'passed');
  return [...load.retried, ...failed, ...passed.flatMap((test) => withFaults(test, faults))];
}

/** Returns a test's earlier attempt as one that failed with its file, or nothing if the file did not fail. */
export function withFaults(test: FinishedTest, faults: readonly string[]): FinishedTest[] {
  return faults.length > 0 ? [faults.reduce(withFailure, test)] : [];
}

export function asFlaky(test: FinishedTest, earlier: readonly FinishedTest[]): FinishedTest {
  return withNote(
    withFailuresOf(test, earlier),
    'This test is flaky: it passed only on a retry, and the flaky setting is "fail".',
  );
}

/** Stores a flaky test's failure, so that a merge with a stricter `flaky` setting than the shard's can fail the test. */
export function recordFlaky({ result, text = '' }: FinishedTest, place: number): FlakyTest {
  const { failureMessages, failureDetails } = result;
  return { place, failure: { failureMessages, failureDetails }, text };
}
