import path from 'node:path';
import type { Config } from '@jest/types';
import type { Configs } from '../shared/jest/command-line';
import { jestVersion } from '../shared/jest/version';
import { UsageError } from '../shared/options/checks';
import type { Flags } from '../shared/options/flags';
import { relativePath } from '../shared/system/paths';
import { commitOf } from '../tools/merge/commit';
import { FORMAT, type Header, VERSION } from '../tools/merge/format';
import { awayFrom } from '../tools/merge/move-line';
import { moveOptions, patternsAwayFrom } from '../tools/merge/move-options';
import { isSelected, nameProjects } from '../tools/merge/projects';
import { startResultsFile, type WriterOptions } from '../tools/merge/results-writer';

export function forShard(
  { globalConfig, configs }: Configs,
  { resultsOutput = '' }: Flags,
  argv: Config.Argv,
): Configs {
  refuseWatch(globalConfig, '--isolated-results-output');
  const projects = [...nameProjects(configs, globalConfig.rootDir)];
  const options: WriterOptions = {
    output: path.resolve(resultsOutput),
    projects: Object.fromEntries(projects.map(([name, { id }]) => [id, name])),
  };
  const selected = projects.filter(([, config]) => isSelected(config, argv));
  startResultsFile(options.output, headerOf(globalConfig, selected), { globalConfig, configs });
  const writer: Config.ReporterConfig = [
    require.resolve('../tools/merge/results-writer'),
    { ...options },
  ];
  const changes = {
    // The results file's writer is the first reporter, since another reporter may change a result.
    reporters: withFirstReporter(globalConfig, writer),
    // Coverage thresholds are checked by the merge, since one shard sees only part of the coverage.
    coverageThreshold: undefined as never,
    // A shard with no tests passes, since only the merge can tell whether the whole run has none.
    passWithNoTests: globalConfig.passWithNoTests || Boolean(globalConfig.shard),
  };
  return { globalConfig: { ...globalConfig, ...changes }, configs };
}

export function withFirstReporter(
  { reporters = [['default', {}]] }: Config.GlobalConfig,
  first: Config.ReporterConfig,
): Config.ReporterConfig[] {
  return [first, ...reporters];
}

export function refuseWatch({ watch, watchAll }: Config.GlobalConfig, flag: string): void {
  if (watch || watchAll) throw new UsageError(`${flag} cannot run in watch mode.`);
}

function headerOf(
  globalConfig: Config.GlobalConfig,
  projects: [string, Config.ProjectConfig][],
): Header {
  const { rootDir, shard, testNamePattern, collectCoverage } = globalConfig;
  return {
    format: FORMAT,
    version: VERSION,
    shard: { index: shard?.shardIndex ?? 1, count: shard?.shardCount ?? 1 },
    run: {
      jest: jestVersion(),
      commit: commitOf(rootDir),
      testNamePattern,
      coverage: collectCoverage ? moveOptions(globalConfig, awayFrom(rootDir)) : undefined,
    },
    rootName: path.basename(rootDir),
    projects: projects.map(([name, config]) => ({
      name,
      roots: config.roots.map((root) => relativePath(rootDir, root)),
      coverage: collectCoverage
        ? patternsAwayFrom(config, { project: config.rootDir, run: rootDir })
        : undefined,
    })),
    updatesSnapshots: globalConfig.updateSnapshot === 'all',
  };
}
