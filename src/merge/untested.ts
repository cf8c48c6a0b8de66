// Jest adds to the coverage each file of `collectCoverageFrom` that no test has loaded. A merge that saw
// fewer of those than the shards did would report too much coverage, so it takes their list.
import type { TestContext } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { Changes } from '../execute/resources';
import { jestPackage } from '../jest/packages';
import type { Part } from './format';

/** The files of a project that Jest covers, whether or not a test loads them. */
export function filesToCover(
  { config, hasteFS }: TestContext,
  { collectCoverageFrom, coverageProvider, rootDir }: Config.GlobalConfig,
  changes: Changes,
): string[] {
  if (collectCoverageFrom.length === 0) return [];
  const { shouldInstrument } = jestPackage('@jest/transform');
  const options = { ...changes, collectCoverage: true, collectCoverageFrom: [], coverageProvider };
  const matches = hasteFS.matchFilesWithGlob(collectCoverageFrom, rootDir);
  return [...matches].filter((file) => shouldInstrument(file, options, config));
}

/** Has Jest's coverage reporter find the shards' untested files in a project, in place of this checkout's. */
export function useShardsUntested({ config, hasteFS }: TestContext, parts: readonly Part[]): void {
  const theirs = parts.flatMap(({ untested, projects }) =>
    untested
      .filter(({ project }) => projects.get(project)?.id === config.id)
      .flatMap(({ files }) => files.map(({ path }) => path)),
  );
  // Version 1 has no such list.
  const hasGaps = parts.some(({ header }) => header.version === 1);
  const match = hasteFS.matchFilesWithGlob.bind(hasteFS);
  hasteFS.matchFilesWithGlob = (...args): Set<string> =>
    new Set([...theirs, ...(hasGaps ? match(...args) : [])]);
}
