import type { Outcome, TestOutcome } from './outcome';
import { printable } from '../system/text';

/** Records a test's earlier attempts in the fields that `jest.retryTimes` uses. */
export function withEarlierAttempts(test: TestOutcome, attempts: Outcome[][]): TestOutcome {
  const reasons: { plain: string; formatted?: string }[] = [];
  let invocations = test.result.invocations ?? 1;
  for (const outcomes of attempts) {
    const earlier = outcomes.flatMap(({ tests }) => tests).find(({ id }) => id === test.id);
    invocations += earlier?.result.invocations ?? 0;
    if (earlier?.result.status === 'failed') {
      const plain = earlier.result.failureMessages.join('\n');
      // The reporter names the test already.
      reasons.push({ plain, formatted: earlier.text?.replace(/^.*?●.*?\n\n/s, '') });
    } else {
      reasons.push(...outcomes.flatMap(fileFailures).map((plain) => ({ plain })));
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

function fileFailures({ errors, end }: Outcome): string[] {
  const unhandled = end?.result.testExecError;
  return [...errors.map(({ error }) => error), ...(unhandled ? [unhandled] : [])].map((error) =>
    printable(error.stack || error.message),
  );
}
