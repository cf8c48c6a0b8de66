// A merge takes the changed files from the shards' results, since its own git may be absent or have moved on.
import path from 'node:path';
import type { Test, TestContext } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { Changes } from '../../run/run';
import { jestPackage } from '../../shared/jest/packages';
import { UsageError } from '../../shared/options/checks';
import type { ShardResults } from './format';

/** Joins the changed files of all the shards. Returns `undefined` if no shard has chosen its tests by changes. */
export function changesOf(shards: readonly ShardResults[]): Required<Changes> | undefined {
  const lines = shards.flatMap(({ changes }) => changes ?? []);
  if (lines.length === 0) return undefined;
  return {
    changedFiles: new Set(lines.flatMap(({ files }) => files)),
    sourcesRelatedToTestsInChangedFiles: new Set(lines.flatMap(({ sources }) => sources)),
  };
}

export function flagOf({
  changedSince,
  lastCommit,
  changedFilesWithAncestor,
}: Config.GlobalConfig): string {
  if (lastCommit) return '--lastCommit';
  if (changedSince) return `--changedSince=${changedSince}`;
  return changedFilesWithAncestor ? '--changedFilesWithAncestor' : '--onlyChanged';
}

/**
 * Drops the test files that no changed file affects.
 * A project that no shard has searched keeps all its files, so that the merge reports them as missing.
 */
export async function withoutUnchanged(
  tests: readonly Test[],
  shards: readonly ShardResults[],
  globalConfig: Config.GlobalConfig,
): Promise<Test[]> {
  const contexts = [...new Set(tests.map(({ context }) => context))];
  const searched = contexts.filter(({ config }) => wasSearched(config, shards));
  const here = [...(await changesHere(searched, globalConfig))];
  const flag = flagOf(globalConfig);
  const other = shards.find(({ changes }) => changes && changes.flag !== flag);
  if (other && here.length === 0) {
    throw new UsageError(
      `The results file ${other.name} was made with ${other.changes?.flag}, and git shows no change here for the merge's ${flag}. Give the jobs and the merge the same flag.`,
    );
  }
  const changed = [...(changesOf(shards)?.changedFiles ?? []), ...here];
  const { SearchSource } = jestPackage('@jest/core');
  const related = new Map<TestContext, Set<string>>();
  for (const context of searched) {
    const found = await new SearchSource(context).findRelatedTests(new Set(changed), false);
    related.set(context, new Set(found.tests.map((test) => test.path)));
  }
  return tests.filter((test) => related.get(test.context)?.has(test.path) ?? true);
}

function wasSearched(
  { id, roots }: Config.ProjectConfig,
  shards: readonly ShardResults[],
): boolean {
  const theirs = shards.flatMap(({ header, projects, rootDir, changes }) =>
    header.projects
      .filter(({ name }) => changes && projects.get(name)?.id === id)
      .flatMap((project) => project.roots.map((root) => path.resolve(rootDir, root))),
  );
  return roots.every((root) => theirs.includes(path.resolve(root)));
}

/** Lists the changed files in the merge's own checkout, to catch a shard that wrongly saw no change because it lacked git. */
async function changesHere(
  contexts: readonly TestContext[],
  { changedSince, lastCommit, changedFilesWithAncestor: withAncestor }: Config.GlobalConfig,
): Promise<Iterable<string>> {
  const roots = [...new Set(contexts.flatMap(({ config }) => config.roots))];
  const { getChangedFilesForRoots } = jestPackage('jest-changed-files');
  return getChangedFilesForRoots(roots, { changedSince, lastCommit, withAncestor }).then(
    ({ changedFiles }) => changedFiles,
    // git fails in a shallow checkout that lacks the base branch. That counts as no changed files.
    () => [],
  );
}
