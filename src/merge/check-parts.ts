// A merge that lacked a test, or counted stale results, could be a false green.
import { existsSync } from 'node:fs';
import path from 'node:path';
import type { Test } from '@jest/test-result';
import type { Config } from '@jest/types';
import { show, UsageError } from '../options/checks';
import { rememberDigests } from '../system/digest';
import { commitOf } from './commit';
import type { FileLine, Header } from './format';
import type { Part } from './read-parts';

const SUBJECTS: Record<keyof Header['run'], string> = {
  jest: 'the version of Jest',
  commit: 'the commit',
  testNamePattern: '--testNamePattern',
  coverage: 'the coverage options',
};

/** Throws unless the parts are all the shards of one run of this checkout. */
export function checkParts(
  parts: readonly Part[],
  { rootDir, collectCoverage, testNamePattern }: Config.GlobalConfig,
): void {
  const [first] = parts as [Part];
  const { count } = first.header.shard;
  const byIndex = new Map<number, Part>();
  const here = commitOf(rootDir);
  const stamped = parts.find(({ header }) => header.run.commit);
  for (const part of parts) {
    const { shard, run } = part.header;
    if (shard.count !== count)
      fail(
        `The part ${part.name} is one of ${shard.count} shards, and ${first.name} one of ${count}.`,
      );
    const twin = byIndex.get(shard.index);
    if (twin) fail(`Shard ${shard.index}/${count} is repeated: ${twin.name} and ${part.name}.`);
    byIndex.set(shard.index, part);
    for (const [key, subject] of Object.entries(SUBJECTS) as [keyof Header['run'], string][]) {
      // A machine without git cannot tell its commit.
      const other = key === 'commit' ? (run.commit && stamped) || part : first;
      if (JSON.stringify(run[key]) !== JSON.stringify(other.header.run[key]))
        fail(
          `The parts differ in ${subject}: ${show(other.header.run[key])} in ${other.name}, and ${show(run[key])} in ${part.name}.`,
        );
    }
    if (here && run.commit && run.commit !== here)
      fail(`The part ${part.name} is from commit ${run.commit}, and this checkout is at ${here}.`);
    if (testNamePattern && testNamePattern !== run.testNamePattern)
      fail(`The part ${part.name} was not made with this --testNamePattern.`);
    if (collectCoverage && !run.coverage)
      fail(`The part ${part.name} has no coverage. Run the shards with --coverage.`);
  }
  const missing = Array.from({ length: count }, (_, place) => place + 1).filter(
    (index) => !byIndex.has(index),
  );
  if (missing.length > 0)
    fail(`There is no part for shard ${missing.map((index) => `${index}/${count}`).join(', ')}.`);
  checkContent(parts);
}

/** Gives each test file that Jest has found here its one result. */
export function pairWithTests(
  parts: readonly Part[],
  tests: readonly Test[],
  projects: Record<string, string>,
): [Test, FileLine][] {
  const unpaired = new Map(
    tests.map((test) => [`${projects[test.context.config.id]}\0${test.path}`, test]),
  );
  const owners = new Map<string, Part>();
  const advice =
    'Give the merge the same paths, projects and config as the shards, and any --isolated-each with its hosts.';
  const pairs = parts.flatMap((part) =>
    part.files.map((line): [Test, FileLine] => {
      const file = line.result.testFilePath;
      const key = `${line.project}\0${file}`;
      const [test, owner] = [unpaired.get(key), owners.get(key)];
      if (owner)
        fail(
          `${nameOf(file)} is repeated, in ${owner.name} and ${part.name}. The shards disagreed on the split.`,
        );
      if (!test)
        fail(
          `The part ${part.name} has ${nameOf(file)}, which Jest does not select here. ${advice}`,
        );
      unpaired.delete(key);
      owners.set(key, part);
      return [test, line];
    }),
  );
  const [left] = unpaired.values();
  if (left)
    fail(
      `No part has ${nameOf(left.path)}${unpaired.size > 1 ? ` or ${unpaired.size - 1} more` : ''}. ${advice}`,
    );
  return pairs;
}

function checkContent(parts: readonly Part[]): void {
  const digestOf = rememberDigests();
  for (const { name, files, coverage } of parts) {
    const check = (file: string, theirs: (string | null)[]): void => {
      if (theirs.includes(digestOf(file))) return;
      fail(
        `The part ${name} was made with ${digestOf(file) ? 'another version of' : 'a file that is not here,'} ${nameOf(file)}.`,
      );
    };
    for (const { path: file, digests: theirs } of files.flatMap(({ inputs }) => inputs)) {
      // A merge needs no build, so what the shards have built may be absent.
      if (existsSync(file)) check(file, theirs);
    }
    for (const line of coverage) check(line.path, [line.digest]);
  }
}

function nameOf(file: string): string {
  return path.relative(process.cwd(), file);
}

function fail(message: string): never {
  throw new UsageError(message);
}
