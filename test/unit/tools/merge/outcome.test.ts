import { joinShards } from '../../../../src/tools/merge/outcome';

const shard = ({ failed = 0, isEmpty = false, updatesSnapshots = undefined, ...end } = {}) => ({
  name: 'part',
  header: { updatesSnapshots, shard: { index: 1, count: 1 } },
  lacks: updatesSnapshots === undefined ? ['use of -u'] : [],
  files: isEmpty ? [] : [{ result: { numFailingTests: failed, testResults: [{}] } }],
  end,
});
const outcome = (shards, options = {}) =>
  joinShards(shards.map(shard), {
    testFailureExitCode: 1,
    updatesSnapshots: false,
    judgeFlaky: (line) => line,
    ...options,
  });

test('the time is that of the longest shard, however far apart the shards ran', () => {
  const times = [{ time: { start: 9e6, duration: 30 } }, {}, { time: { start: 5, duration: 20 } }];

  expect(outcome(times).time).toEqual({ start: 5, duration: 30 });
});

test("a failed test gives the merge's exit code, and a fault alone the shard's", () => {
  const options = { testFailureExitCode: 7 };

  expect(outcome([{ exitCode: 3 }, { exitCode: 1, failed: 1 }], options)).toMatchObject({
    failureCode: 7,
    faults: [{ exitCode: 3 }],
  });
  expect(outcome([{ exitCode: 3 }, {}], options).failureCode).toBe(3);
});

test("a failure that the shard's own testResultsProcessor forgave is left to the merge's", () => {
  expect(outcome([{ failed: 1 }]).hasFailed).toBe(false);
  expect(outcome([{ failed: 1, exitCode: 1 }]).hasFailed).toBe(true);
});

test.each([
  [[{ updatesSnapshots: true }, { updatesSnapshots: false }], false],
  [[{}, {}], true],
  [[{}, { exitCode: 1 }], false],
])('under -u, the shards %j count as updated: %s', (shards, didUpdate) => {
  expect(outcome(shards, { updatesSnapshots: true }).didUpdate).toBe(didUpdate);
});

test("the fault of a shard with no test file shows under another shard's file", () => {
  const { shards } = outcome([{}, { isEmpty: true, exitCode: 1, cause: 'reporter' }]);

  expect(shards[0].files[0].result.testExecError.message).toContain('A reporter');
});
