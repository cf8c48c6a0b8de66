// This file refuses results files that are stale or from another run, which could make a merge pass wrongly.
import { existsSync } from 'node:fs';
import path from 'node:path';
import type { Given } from '../../shared/jest/configs';
import { show, UsageError } from '../../shared/options/checks';
import { digestOf } from '../../shared/system/digest';
import { memoize } from '../../shared/system/memoize';
import { agreedOn } from './agreement';
import { checkShards } from './check-shards';
import { commitOf } from './commit';
import type { ShardResults } from './format';
import { checkProject } from './project-digests';

export function checkResults(shards: readonly ShardResults[], given: Given): void {
  const { rootDir, testNamePattern } = given.globalConfig;
  checkShards(shards.map(({ name, header }) => ({ name, ...header.shard })));
  agreedOn('the version of Jest', shards, ({ header }) => header.run.jest);
  checkCommit(shards, commitOf(rootDir));
  const theirs = agreedOn('--testNamePattern', shards, ({ header }) => header.run.testNamePattern);
  if (testNamePattern && testNamePattern !== theirs)
    throw new UsageError(
      `The results file ${shards[0]?.name} was not made with this --testNamePattern, ${show(testNamePattern)}. Leave the flag out of the merge.`,
    );
  checkProject(shards, given);
  checkContent(shards);
}

function checkCommit(shards: readonly ShardResults[], here?: string): void {
  // Results files from machines without git name no commit, so they are left out of the commit check.
  const stamped = shards.filter(({ header }) => header.run.commit);
  const theirs = agreedOn('the commit', stamped, ({ header }) => header.run.commit);
  if (here && theirs && theirs !== here)
    throw new UsageError(
      `The results file ${stamped[0]?.name} is from commit ${theirs}, and this checkout is at ${here}.`,
    );
}

/** Checks the loaded and the covered files, which the project's list lacks if git ignores them. */
function checkContent(shards: readonly ShardResults[]): void {
  const digestHere = memoize(digestOf);
  const unbuilt = new Map<string, { name: string; theirs: (string | null)[] }>();
  for (const { name, files, coverage, untested } of shards) {
    const check = (file: string, theirs: (string | null)[]): void => {
      if (theirs.includes(digestHere(file))) return;
      const what = digestHere(file) ? 'another version of' : 'a file that is not here,';
      throw new UsageError(
        `The results file ${name} was made with ${what} ${path.relative(process.cwd(), file)}. If a build makes that file, run the build before the merge too.`,
      );
    };
    for (const { path: file, digests: theirs, wasThere } of files.flatMap(({ inputs }) => inputs)) {
      if (existsSync(file)) check(file, theirs);
      // A merge needs no build, so a built module that this checkout lacks is compared only between the shards.
      else if (wasThere) {
        const first = unbuilt.get(file) ?? { name, theirs };
        unbuilt.set(file, first);
        if (!theirs.some((it) => first.theirs.includes(it)))
          throw new UsageError(
            `The results files ${first.name} and ${name} were made with different versions of ${path.relative(process.cwd(), file)}. If a build makes that file, give each shard the same build.`,
          );
      }
    }
    for (const { path: file, digest } of [...coverage, ...untested.flatMap((it) => it.files)])
      check(file, [digest]);
  }
}
