import { loadResult } from '../../../src/results/load-result';
import { RepeatResults } from '../../../src/results/repeats';

test('keeps a bounded number of failures, however many distinct ones there are', () => {
  const file = {} as never;
  const results = new RepeatResults();
  for (let n = 0; n < 5000; n++) {
    const result = {
      status: n % 2 ? 'failed' : 'passed',
      failureMessages: n % 2 ? [`${n}`] : [],
      failureDetails: [],
    };
    results.add([loadResult(file, { tests: [{ id: 0, result: result as never }] })]);
  }
  const [{ result }] = results.finish().flatMap(({ tests }) => tests);

  expect(result.failureMessages).toHaveLength(10);
  expect(result.failureMessages.at(-1)).toContain(
    'failed 2500 of 5000 repetitions. Only its first 10',
  );
});
