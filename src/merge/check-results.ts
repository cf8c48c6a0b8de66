// A merge that counted stale results, or those of another run, could pass where the tests would fail.
import { existsSync } from 'node:fs';
import path from 'node:path';
import type { Config } from '@jest/types';
import { show, UsageError } from '../options/checks';
import { rememberDigests } from '../system/digest';
import { checkShards } from './check-shards';
import { commitOf } from './commit';
import type { ShardResults } from './format';
import { agreedOn } from './agreement';

/** Throws unless the results files are whole jobs of one run of this checkout. */
export function checkResults(
  shards: readonly ShardResults[],
  { rootDir, testNamePattern }: Config.GlobalConfig,
): void {
  checkShards(shards.map(({ name, header }) => ({ name, ...header.shard })));
  agreedOn('the version of Jest', shards, ({ header }) => header.run.jest);
  checkCommit(shards, commitOf(rootDir));
  const theirs = agreedOn('--testNamePattern', shards, ({ header }) => header.run.testNamePattern);
  if (testNamePattern && testNamePattern !== theirs)
    throw new UsageError(
      `The results file ${shards[0]?.name} was not made with this --testNamePattern, ${show(testNamePattern)}. Leave the flag out of the merge.`,
    );
  checkContent(shards);
}

function checkCommit(shards: readonly ShardResults[], here?: string): void {
  // A results file from a machine without git names no commit.
  const stamped = shards.filter(({ header }) => header.run.commit);
  const theirs = agreedOn('the commit', stamped, ({ header }) => header.run.commit);
  if (here && theirs && theirs !== here)
    throw new UsageError(
      `The results file ${stamped[0]?.name} is from commit ${theirs}, and this checkout is at ${here}.`,
    );
}

function checkContent(shards: readonly ShardResults[]): void {
  const digestOf = rememberDigests();
  for (const { name, files, coverage, untested } of shards) {
    const check = (file: string, theirs: (string | null)[]): void => {
      if (theirs.includes(digestOf(file))) return;
      const what = digestOf(file) ? 'another version of' : 'a file that is not here,';
      throw new UsageError(
        `The results file ${name} was made with ${what} ${path.relative(process.cwd(), file)}. If a build makes that file, run the build before the merge too.`,
      );
    };
    for (const { path: file, digests: theirs } of files.flatMap(({ inputs }) => inputs)) {
      // A file that is absent is not checked, since the shards may have built it and a merge needs no build.
      if (existsSync(file)) check(file, theirs);
    }
    for (const { path: file, digest } of [...coverage, ...untested.flatMap((it) => it.files)])
      check(file, [digest]);
  }
}
