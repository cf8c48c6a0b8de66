import fs from 'node:fs';
import path from 'node:path';
import { readLoosely } from '../../../../src/tools/merge/read-results';

const here = { globalConfig: { rootDir: path.resolve('/app') }, configs: [] } as never;

/** Reads the second shard of a version's fixture, after `change` has edited its lines. */
function read(version, change: (lines) => unknown = () => {}) {
  const file = path.join(__dirname, `../../../fixtures/results-version-${version}/2.jsonl`);
  const texts = fs.readFileSync(file, 'utf8').trim().split('\n');
  const lines = texts.map((it) => JSON.parse(it));
  change(lines);
  const bytes = Buffer.from(lines.map((it) => JSON.stringify(it)).join('\n'));
  return readLoosely({ name: 'part', bytes }, here);
}

test('versions 1 and 2 come out in one shape, which names what a file lacks', () => {
  const [first, second] = [read(1), read(2)];

  expect(Object.keys(first.header).sort()).toEqual(Object.keys(second.header).sort());
  expect(first.header).not.toHaveProperty('version');
  expect([first.lacks, second.lacks]).toEqual([
    ['changed files', 'untested files', 'use of -u'],
    [],
  ]);
});

test.each([
  [([header]) => (header.shard.count = '2'), 'line 1: invalid_type at .shard.count'],
  [([, file]) => delete file.flaky, 'line 2: missing_value at .flaky'],
  [([, file]) => (file.result.testResults = 3), 'line 2: invalid_type at .result.testResults'],
  [(lines) => delete lines[3].planned, 'line 4: missing_value at .planned'],
])('a damaged line is refused with its number and its field (%#)', (change, words) => {
  expect(() => read(2, change)).toThrow(`The results file part is damaged at ${words}`);
});

test('a file with no duration, or with a record that is not as expected, is still read', () => {
  const { files } = read(2, ([, file]) =>
    Object.assign(file, { timing: { groups: [] }, record: { debts: 7 } }),
  );

  expect([files[0].timing.duration, files[0].record]).toEqual([0, undefined]);
});
