import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { duration } from '../../src/options/checks';
import { parseFlags } from '../../src/options/flags';
import { mergeMarks } from '../../src/plan/merge-marks';
import { assignIds, findById } from '../../src/pollution/ids';
import { readOrderFile } from '../../src/pollution/order-file';
import { readTimings } from '../../src/schedule/timings';

function saved(content) {
  const file = path.join(fs.mkdtempSync(path.join(process.env.TEST_PROJECTS, 'input-')), 'file');
  fs.writeFileSync(file, content);
  return file;
}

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

test("takes its own flags from a command line, and leaves Jest's and all after --", () => {
  expect(
    parseFlags([
      '--isolated',
      'src/foo',
      '--isolatedTimeout',
      '2m',
      '--noIsolation',
      '-t',
      'x',
      '--',
      '--isolated',
    ]),
  ).toEqual({
    flags: { isolate: 'test', timeout: 120_000, isolation: false },
    rest: ['src/foo', '-t', 'x', '--', '--isolated'],
  });
  expect(() => parseFlags(['--isolated-timeout', '--ci'])).toThrow(
    '--isolated-timeout needs a value',
  );
});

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

test('ids are unique, on one line, and each finds its own test', () => {
  const fullName = fc.string({
    unit: fc.constantFrom('a', ' ', '#', '1', ' #1', '\n', '\\n', '::'),
  });
  const property = fc.property(
    fc.array(fc.record({ path: fc.constantFrom('a.js', 'b/a.js'), fullName })),
    (tests) => {
      const ids = assignIds(tests);
      const byId = new Map(ids.map((id, index) => [id, index]));

      expect(ids.join()).not.toContain('\n');
      expect(ids.map((id) => findById(id, byId))).toEqual([...ids.keys()]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a whole name finds its test, even where it is part of a longer one', () => {
  const byId = new Map([
    ['a.js::adds', 1],
    ['a.js::adds twice', 2],
  ]);

  expect(['adds', 'twice', './a.js::adds'].map((given) => findById(given, byId))).toEqual([
    1, 2, 1,
  ]);
});

const ORDER = 'a.js::é one\n\nb.js::two\n';
test.each([
  ['CR', ORDER.replaceAll('\n', '\r')],
  ['a BOM', `\ufeff${ORDER}`],
  ['a comment', `# jest-isolated order 1\n${ORDER}`],
  ['UTF-16 LE', Buffer.from(`\ufeff${ORDER}`, 'utf16le')],
  ['UTF-16 BE', Buffer.from(`\ufeff${ORDER}`, 'utf16le').swap16()],
  ['UTF-16 with no mark', Buffer.from(ORDER, 'utf16le')],
])('reads an order file with %s', (_form, content) => {
  expect(readOrderFile(saved(content)).lines.map(({ id }) => id)).toEqual([
    'a.js::é one',
    'b.js::two',
  ]);
});

test.each([
  [Buffer.from(ORDER, 'latin1'), 'Save it as UTF-8'],
  ['\n \n', 'has no test id'],
  ['# jest-isolated order 2\na', 'of version 2'],
])('refuses the order file %j', (content, words) => {
  expect(() => readOrderFile(saved(content))).toThrow(words);
});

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
