import path from 'node:path';
import type { Config } from '@jest/types';
import type { Run } from '../run/run';
import { refuseWatch } from '../shared/jest/configs';
import { jestVersion } from '../shared/jest/version';
import { relativePath } from '../shared/system/paths';
import { commitOf } from '../tools/merge/commit';
import { FORMAT, type Header, VERSION } from '../tools/merge/format';
import { awayFrom } from '../tools/merge/move-line';
import { moveOptions, patternsAwayFrom } from '../tools/merge/move-options';
import { isSelected, nameProjects } from '../tools/merge/projects';
import { ResultsWriter } from '../tools/merge/results-writer';

export function forShard(run: Run, argv: Config.Argv): void {
  const { globalConfig, configs } = run;
  refuseWatch(globalConfig, '--isolated-results-output');
  const projects = [...nameProjects(configs, globalConfig.rootDir)];
  const selected = projects.filter(([, config]) => isSelected(config, argv));
  const names = new Map(projects.map(([name, { id }]) => [id, name]));
  const writer = new ResultsWriter(run, headerOf(globalConfig, selected), names);
  run.tool.makeReporter = (changes): object => Object.assign(writer, { changes });
  run.change({
    // Coverage thresholds are checked by the merge, since one shard sees only part of the coverage.
    coverageThreshold: undefined,
    // A shard with no tests passes, since only the merge can tell whether the whole run has none.
    passWithNoTests: globalConfig.passWithNoTests || Boolean(globalConfig.shard),
  });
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
