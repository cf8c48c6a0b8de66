import { duration, variableNames } from '../../../../src/shared/options/checks';

test.each([
  [250, 250],
  ['250', 250],
  ['30s', 30_000],
  ['2m', 120_000],
  ['1.5s', 1500],
  ['5 ms', 5],
])('reads the time %j', (given, expected) => {
  expect(duration(given, 'It')).toBe(expected);
});

test.each([0, -1, NaN, Infinity, 2 ** 31, '1000h', '', '5 seconds', '1,5s', null])(
  'refuses the time %p',
  (given) => {
    expect(() => duration(given, 'It')).toThrow('It must be a time');
  },
);

test.each([['CI'], [['CI=1']], [['AWS_*']], [['CI TZ']], [['']], [[1]], [{ CI: '1' }]])(
  'refuses %j as the names of variables',
  (given) => {
    expect(() => variableNames(given, 'It')).toThrow(
      'It must be an array of the whole names of variables',
    );
  },
);
