// Jest adds to the coverage each file of `collectCoverageFrom` that no test has loaded. A merge that saw fewer such
// files than the shards did would report too much coverage, so it takes the shards' list.
import type { TestContext } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { Changes } from '../execute/resources';
import { jestPackage } from '../jest/packages';
import type { ShardResults } from './format';

/**
 * Calls back with the files of a project that Jest covers, whether or not a test loads them, when its
 * coverage reporter looks for them. Versions of Jest differ in the folder from which the globs count.
 */
export function onFilesToCover(
  { config, hasteFS }: TestContext,
  { coverageProvider }: Config.GlobalConfig,
  changes: Changes,
  callback: (files: string[]) => void,
): void {
  const { shouldInstrument } = jestPackage('@jest/transform');
  const options = { ...changes, collectCoverage: true, collectCoverageFrom: [], coverageProvider };
  const match = hasteFS.matchFilesWithGlob.bind(hasteFS);
  hasteFS.matchFilesWithGlob = (...args): Set<string> => {
    const matches = match(...args);
    callback([...matches].filter((file) => shouldInstrument(file, options, config)));
    return matches;
  };
}

/** Has Jest's coverage reporter find the shards' untested files in a project, in place of this checkout's. */
export function useShardsUntested(
  { config, hasteFS }: TestContext,
  shards: readonly ShardResults[],
): void {
  const theirs = shards.flatMap(({ untested, projects }) =>
    untested
      .filter(({ project }) => projects.get(project)?.id === config.id)
      .flatMap(({ files }) => files.map(({ path }) => path)),
  );
  // A results file of version 1 does not list untested files, so this checkout's are added.
  const hasGaps = shards.some(({ header }) => header.version === 1);
  const match = hasteFS.matchFilesWithGlob.bind(hasteFS);
  hasteFS.matchFilesWithGlob = (...args): Set<string> =>
    new Set([...theirs, ...(hasGaps ? match(...args) : [])]);
}
