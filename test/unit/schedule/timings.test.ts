import { readTimings } from '../../../src/schedule/timings';
import { saved } from '../../support/saved';

test('reads version 1 of the timings file', () => {
  const text =
    '\ufeff{ "version": 1, "files": { "a.js": { "duration": 5, "groups": ["db"] }, "b.js": { "duration": 0 } } }';

  expect([...readTimings(saved(text))]).toEqual([
    ['a.js', { duration: 5, groups: ['db'] }],
    ['b.js', { duration: 0, groups: [] }],
  ]);
});

test.each([
  ['{', 'is not valid JSON'],
  ['{ "testResults": [] }', 'Make one with --isolated-timings-output'],
  ['{ "version": 2, "files": [] }', 'has version 2'],
  ['{ "version": 1, "files": { "a.js": { "duration": -1 } } }', 'The entry for "a.js"'],
  [
    '{ "version": 1, "files": { "a.js": { "duration": 1, "groups": "db" } } }',
    'The "groups" of "a.js"',
  ],
])('refuses the timings file %s', (text, words) => {
  expect(() => readTimings(saved(text))).toThrow(words);
});
