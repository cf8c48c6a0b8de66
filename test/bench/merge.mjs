import fs from 'node:fs';
import path from 'node:path';
import { printTable, range, seconds, target, time, times, writeFiles } from './measure.mjs';

const PARTS = 64;
const COUNTS = [2500, 5000, 10_000];
const FILES = {
  'package.json': {
    jest: { cacheDirectory: '<rootDir>/.cache', coverageReporters: ['json-summary'] },
  },
  'f0.js': 'exports.clamp = (n) => (n < 0 ? 0 : n);',
  'f0.test.js':
    "test.each([1, 2, 3, 4, 5])('%s', (n) => expect(require('./f0').clamp(n)).toBe(n));",
};

/**
 * Measures a merge of results files whose lines are renamed copies of what one real shard wrote.
 */
export async function merge({ root, subjects: it }) {
  const seed = writeFiles(path.join(root, 'merge'), FILES);
  await time({
    cwd: seed,
    commands: [[it.plugin, '--coverage', '--isolated-results-output=part']],
  });
  const [header, digests, file, coverage, end] = fs
    .readFileSync(path.join(seed, 'part'), 'utf8')
    .trim()
    .split('\n');
  const lengths = [];
  for (const count of COUNTS) {
    const files = { 'package.json': FILES['package.json'] };
    const listed = JSON.parse(digests);
    listed.files = range(count).flatMap((index) =>
      listed.files
        .filter(([name]) => name.startsWith('f0.'))
        .map(([name, digest]) => [name.replace('f0.', `f${index}.`), digest]),
    );
    for (const part of range(PARTS)) {
      const names = range(count)
        .filter((index) => index % PARTS === part)
        .map((index) => `f${index}.`);
      for (const name of names)
        Object.assign(files, {
          [`${name}js`]: FILES['f0.js'],
          [`${name}test.js`]: FILES['f0.test.js'],
        });
      const lines = [
        { ...JSON.parse(header), shard: { index: part + 1, count: PARTS } },
        listed,
        ...names.map((name) => JSON.parse(file.replaceAll('/f0.', `/${name}`))),
        ...names.map((name, carrier) => ({
          ...JSON.parse(coverage.replaceAll('/f0.', `/${name}`)),
          carrier,
        })),
        { ...JSON.parse(end), lines: 2 * names.length + 1, planned: names.length },
      ];
      files[`${part}.jsonl`] = lines.map((line) => JSON.stringify(line)).join('\n');
    }
    const cwd = writeFiles(path.join(root, `merge-${count}`), files);
    lengths.push(
      await time({
        cwd,
        commands: [[it.plugin, ...range(PARTS).map((part) => `--isolated-merge=${part}.jsonl`)]],
      }),
    );
  }
  printTable(
    `A merge of ${PARTS} parts, with five tests and one covered module for each file`,
    COUNTS.map((count, index) => ({
      Files: count,
      Time: seconds(lengths[index]),
      Ratio: times(lengths[index] / lengths[0]),
    })),
  );
  return [
    target('A merge of 10,000 files, against 2,500', lengths[2] / lengths[0], { 'at most': 4 }),
  ];
}
