import { duration } from '../../../src/options/checks';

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
