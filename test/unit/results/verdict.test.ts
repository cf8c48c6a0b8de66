import { verdictOf } from '../../../src/results/verdict';

const [passed, failed] = [{ status: 'passed' }, { status: 'failed' }];
const error = { message: 'broken', stack: '' };
const load = (tests, more = {}) => ({
  tests: tests.map((result) => ({ result })),
  errors: [],
  ...more,
});

test.each([
  ['a passing load', load([passed]), [0, 0, 0]],
  ['a load with no tests', load([]), [0, 0, 0]],
  ['a load with a failed test', load([passed, failed]), [1, 0, 1]],
  ['a load that throws', load([], { errors: [{ error }] }), [0, 1, 0]],
  ['a load that dies', load([], { errors: [{ error, isDeath: true }] }), [0, 1, 1]],
  [
    'a load with a broken afterAll',
    load([passed], { end: { result: { testExecError: error } } }),
    [0, 1, 0],
  ],
  ['a load that leaks', load([passed], { end: { result: { leaks: true } } }), [0, 1, 0]],
  ['a passing file', { testResults: [passed], numFailingTests: 0 }, [0, 0, 0]],
  ['a file with no tests', { testResults: [] }, [0, 1, 0]],
  ['a file that cannot load', { testResults: [], testExecError: error }, [0, 1, 0]],
  ['a file that leaks', { testResults: [passed], leaks: true }, [0, 1, 0]],
  ["another runner's count of failures", { testResults: [passed], numFailingTests: 2 }, [2, 0, 2]],
])('the verdict on %s', (_, outcome, [failedTests, faults, forBail]) => {
  expect(verdictOf([outcome, load([passed])])).toMatchObject({
    hasFailed: failedTests + faults > 0,
    failedTests,
    faults: { length: faults },
    forBail,
  });
});
