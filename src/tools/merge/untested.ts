// Jest adds to the coverage each file of `collectCoverageFrom` that no test has loaded. A merge that saw fewer such
// files than the shards did would report too much coverage, so it takes the shards' list.
import type { TestContext } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { Changes } from '../../run/run';
import { patchJest } from '../../shared/jest/internals';
import { jestPackage } from '../../shared/jest/packages';
import type { ShardResults } from './format';

/**
 * Calls back with the files that Jest's coverage reporter matches to `collectCoverageFrom`.
 * They are taken from Jest, since its versions resolve those globs from different folders.
 */
export function onFilesToCover(
  { config, hasteFS }: TestContext,
  { coverageProvider }: Config.GlobalConfig,
  changes: Changes,
  callback: (files: string[]) => void,
): void {
  const { shouldInstrument } = jestPackage('@jest/transform');
  const options = { ...changes, collectCoverage: true, collectCoverageFrom: [], coverageProvider };
  onMatch(hasteFS, (matches) => {
    callback([...matches].filter((file) => shouldInstrument(file, options, config)));
    return matches;
  });
}

export function useShardsUntested(
  { config, hasteFS }: TestContext,
  shards: readonly ShardResults[],
): void {
  const theirs = shards.flatMap(({ untested, projects }) =>
    untested
      .filter(({ project }) => projects.get(project)?.id === config.id)
      .flatMap(({ files }) => files.map(({ path }) => path)),
  );
  // If a results file does not list its untested files, this checkout's untested files are added.
  const hasGaps = shards.some(({ lacks }) => lacks.includes('untested files'));
  onMatch(hasteFS, (matches) => new Set([...theirs, ...(hasGaps ? matches : [])]));
}

function onMatch(
  hasteFS: TestContext['hasteFS'],
  change: (matches: Set<string>) => Set<string>,
): void {
  const real = Object.getPrototypeOf(hasteFS) as typeof hasteFS;
  patchJest(hasteFS, {
    matchFilesWithGlob: (...args) => change(real.matchFilesWithGlob.apply(hasteFS, args)),
  });
}
