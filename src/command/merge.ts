import type { Config } from '@jest/types';
import type { Run } from '../run/run';
import { isAdoptable, refuseWatch } from '../shared/jest/configs';
import { UsageError } from '../shared/options/checks';
import { checkResults } from '../tools/merge/check-results';
import { withShardsCoverage } from '../tools/merge/coverage-options';
import { failFlaky } from '../tools/merge/flaky';
import type { ShardResults } from '../tools/merge/format';
import { Merge } from '../tools/merge/merge';
import { joinShards, type MergeOptions } from '../tools/merge/outcome';
import { readResults } from '../tools/merge/read-results';
import { replaceRunner } from './configs';

const NO_GLOBAL_HOOKS = { globalSetup: undefined, globalTeardown: undefined };

export function forMerge(run: Run, argv: Config.Argv): void {
  refuseFlags(run.globalConfig);
  const shards = readResults(run.options.flags.merge ?? [], run);
  checkResults(shards, run);
  const merge = new Merge(joinShards(shards, optionsOf(run)), run.globalConfig);
  const { globalConfig, configs } = withShardsCoverage(run, shards, argv);
  run.change({
    ...globalConfig,
    ...NO_GLOBAL_HOOKS,
    ...selectionFor(shards, globalConfig),
    bail: 0,
    // Jest's summary prints `testNamePattern`, so the merge uses the shards' pattern.
    testNamePattern: shards[0]?.header.run.testNamePattern,
    // A merge never updates snapshots, or Jest would delete the snapshot files that look obsolete in this checkout.
    updateSnapshot: 'none',
    testFailureExitCode: merge.outcome.failureCode,
  });
  const runner = require.resolve('../runner');
  run.configs = configs.map((config) => ({ ...config, ...NO_GLOBAL_HOOKS, runner }));
  replaceRunner(run, merge);
}

function refuseFlags(globalConfig: Config.GlobalConfig): void {
  refuseWatch(globalConfig, '--isolated-merge');
  if (globalConfig.shard)
    throw new UsageError('--isolated-merge takes all the shards, so it cannot run with --shard.');
  const listing = (['listTests', 'collectTests'] as const).find((flag) => globalConfig[flag]);
  if (listing)
    throw new UsageError(
      `--isolated-merge cannot run with --${listing}, which would pass without a look at the results. Leave one of them out.`,
    );
}

function optionsOf({ globalConfig, configs, options }: Run): MergeOptions {
  const strict = configs
    .filter((config) => isAdoptable(config) && options.settingsOf(config).flaky === 'fail')
    .map(({ id }) => id);
  return {
    testFailureExitCode: globalConfig.testFailureExitCode,
    updatesSnapshots: globalConfig.updateSnapshot === 'all',
    judgeFlaky: (line, { projects }) =>
      strict.includes(projects.get(line.project)?.id ?? '') ? failFlaky(line) : line,
  };
}

/** Turns off `--onlyChanged` and `--onlyFailures` for a merge, since this machine's git and cache may differ from the shards'. */
function selectionFor(
  shards: readonly ShardResults[],
  { onlyChanged, passWithNoTests }: Config.GlobalConfig,
): Partial<Config.GlobalConfig> {
  // If a results file does not list the changed files, this machine's git must find them.
  if (shards.some(({ lacks }) => lacks.includes('changed files'))) return { onlyFailures: false };
  return {
    onlyFailures: false,
    onlyChanged: false,
    lastCommit: false,
    passWithNoTests: passWithNoTests || onlyChanged,
  };
}
