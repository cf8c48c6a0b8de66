import type { FinishedTest } from '../protocol/events';
import { printable } from '../system/text';
import type { LoadResult } from './load-result';

/** Records a test's earlier attempts in the fields that `jest.retryTimes` uses. */
export function withEarlierAttempts(test: FinishedTest, attempts: LoadResult[][]): FinishedTest {
  const reasons: { plain: string; formatted?: string }[] = [];
  let invocations = test.result.invocations ?? 1;
  for (const loads of attempts) {
    const earlier = loads.flatMap(({ tests }) => tests).find(({ id }) => id === test.id);
    invocations += earlier?.result.invocations ?? 0;
    if (earlier?.result.status === 'failed') {
      const plain = earlier.result.failureMessages.join('\n');
      // The reporter names the test already.
      reasons.push({ plain, formatted: earlier.text?.replace(/^.*?●.*?\n\n/s, '') });
    } else {
      reasons.push(...loads.flatMap(fileFailures).map((plain) => ({ plain })));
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

function fileFailures({ errors, end }: LoadResult): string[] {
  const unhandled = end?.result.testExecError;
  return [...errors.map(({ error }) => error), ...(unhandled ? [unhandled] : [])].map((error) =>
    printable(error.stack || error.message),
  );
}
