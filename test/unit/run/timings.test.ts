import { checkTimingsOutput, readTimings } from '../../../src/run/timings';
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

test.each([
  '',
  '{}\n',
  Buffer.from('\ufeff{ "version": 1, "files": {} }', 'utf16le'),
  '{ "version": 1, "files": {\n\n} }',
  '{ "version": 1, "files": {\n<<<<<<< HEAD\n"a.js": { "duration": 5 }\n=======\n>>>>>>> other\n} }',
])('timings may replace %j', (text) => {
  expect(() => checkTimingsOutput(saved(text))).not.toThrow();
});

test.each([
  '日本語',
  '{ "version": "1.0.0", "files": ["dist"] }',
  '{ "version": 1, "files": { "logo.png": "abc" } }',
])('timings may not replace %s', (text) => {
  expect(() => checkTimingsOutput(saved(text))).toThrow('which is no timings file');
});
