import { mergeMarks } from '../../../src/plan/merge-marks';

test('within a group the largest timeout and retries win, and locks and variables add up', () => {
  const merge = (...marks) =>
    mergeMarks(
      marks.map((mark, index) => ({
        mark: { group: 'g', ...mark },
        place: () => `place ${index}`,
      })),
    );

  expect(
    merge(
      { timeout: 5, retries: 2, locks: ['a'], env: { A: '1' } },
      { timeout: 9, retries: 0, locks: ['b', 'a'], env: { B: null } },
      {},
    ),
  ).toEqual({
    mark: {
      group: 'g',
      timeout: 9,
      retries: 2,
      locks: ['a', 'b'],
      env: { A: '1', B: null },
      exclusive: false,
    },
  });
  expect(merge({ execArgv: ['-a'] }, {}, { execArgv: ['-b'] }).conflict).toMatch(
    /execArgv:\n.*place 0\n.*place 2/,
  );
});
