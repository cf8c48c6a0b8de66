// The shards have instrumented files by their own coverage options, so the merge must report by the same options.
import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '@jest/types';
import type { Configs } from '../../shared/jest/configs';
import { UsageError } from '../../shared/options/checks';
import { agreedOn, showWhole } from './agreement';
import type { CoverageOptions, ShardResults } from './format';
import { backTo } from './move-line';
import { moveOptions, patternsBackTo } from './move-options';

/** Replaces the merge's coverage options with the shards'. Throws if the options cannot be reconciled. */
export function withShardsCoverage(
  { globalConfig, configs }: Configs,
  shards: readonly ShardResults[],
  argv: Config.Argv,
): Configs {
  const own = moveOptions(globalConfig, backTo(globalConfig.rootDir));
  for (const shard of shards) checkRoot(shard, own, globalConfig.rootDir);
  const theirs = agreedOn('the coverage options', shards, optionsOf);
  if (!theirs) {
    if (!globalConfig.collectCoverage) return { globalConfig, configs };
    throw new UsageError(
      `The results file ${shards[0]?.name} has no coverage. Run the shards with --coverage.`,
    );
  }
  agreedOn('whether they cover only changed files', shards, ({ changes }) => Boolean(changes));
  // A coverage threshold does not affect a shard, so the user may set one for the merge alone.
  const options = {
    ...theirs,
    coverageThreshold: theirs.coverageThreshold ?? own.coverageThreshold,
  };
  checkFlags(own, options, argv);
  return {
    globalConfig: { ...globalConfig, ...options, collectCoverage: true },
    configs: configs.map((config) => withShardsPatterns(config, shards, argv)),
  };
}

function optionsOf({ header, rootDir }: ShardResults): CoverageOptions | undefined {
  return header.run.coverage && moveOptions(header.run.coverage, backTo(rootDir));
}

/** Refuses coverage from a shard with another `rootDir`, since coverage globs and thresholds are relative to `rootDir`. */
function checkRoot(shard: ShardResults, own: CoverageOptions, rootDir: string): void {
  const theirs = optionsOf(shard);
  if (!theirs || shard.rootDir === rootDir) return;
  const globs = [...theirs.collectCoverageFrom, ...own.collectCoverageFrom];
  if (globs.length === 0 && !theirs.coverageThreshold) return;
  throw new UsageError(
    `The results file ${shard.name} was made with ${path.relative(rootDir, shard.rootDir)} as Jest's rootDir, so its collectCoverageFrom and coverageThreshold are not those of this run. ` +
      'Run each job from the config of the merge, and split the jobs by --selectProjects or by path.',
  );
}

function withShardsPatterns(
  config: Config.ProjectConfig,
  shards: readonly ShardResults[],
  argv: Config.Argv,
): Config.ProjectConfig {
  const recorded = shards.flatMap(({ name, header, projects, rootDir }) => {
    const entry = header.projects.find((it) => projects.get(it.name)?.id === config.id);
    const roots = { project: config.rootDir, run: rootDir };
    return entry?.coverage ? [{ name, patterns: patternsBackTo(entry.coverage, roots) }] : [];
  });
  const theirs = agreedOn('the coverage options', recorded, ({ patterns }) => patterns);
  if (theirs) checkFlags(config, theirs, argv);
  return { ...config, ...theirs };
}

/** Throws if a coverage flag given to the merge differs from the shards' options, which would silently override it. */
function checkFlags<Options extends object>(own: Options, used: Options, argv: Config.Argv): void {
  const flags = new Map<string, unknown>(Object.entries(argv));
  const ownValues = new Map<string, unknown>(Object.entries(own));
  for (const [key, value] of Object.entries(used)) {
    if (flags.get(key) === undefined || isDeepStrictEqual(ownValues.get(key), value)) continue;
    throw new UsageError(
      `The merge has --${key} ${showWhole(ownValues.get(key) ?? {})}, and the shards had ${showWhole(value)}. Leave the flag out of the merge, or give it to the shards too.`,
    );
  }
}
