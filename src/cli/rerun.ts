// The configs for `--isolated-rerun`, and for the record that every ordinary run keeps for it.
import type { Config } from '@jest/types';
import type { Configs } from '../jest/command-line';
import { fromCommand } from '../jest/sequencing';
import { isSelected } from '../merge/projects';
import type * as FromParts from '../merge/rerun-source';
import { UsageError } from '../options/checks';
import type { Flags } from '../options/flags';
import { lastRun, Rerun, RERUN } from '../rerun/rerun';

/** Puts a sequencer around the project's own, which records the run's files and narrows a rerun's. */
export function withRecording({ globalConfig, configs }: Configs, argv: Config.Argv): Configs {
  const { watch, watchAll, testSequencer } = globalConfig;
  // In watch mode Jest may narrow the files after it has sorted them, so the runner alone keeps the record.
  if (watch || watchAll || argv.showConfig) return { globalConfig, configs };
  fromCommand.testSequencer = testSequencer;
  const changes = { testSequencer: require.resolve('./recording-sequencer') };
  return { globalConfig: { ...globalConfig, ...changes }, configs };
}

export function forRerun(given: Configs, { rerun = [] }: Flags, argv: Config.Argv): Configs {
  const { globalConfig, configs } = given;
  const clash = (['watch', 'watchAll', 'onlyFailures', 'shard'] as const).find(
    (option) => globalConfig[option],
  );
  if (clash) throw new UsageError(`--isolated-rerun cannot run with --${clash}.`);
  const { readRerunSource } = module.require('../merge/rerun-source') as typeof FromParts;
  const selected = configs.filter((config) => isSelected(config, argv));
  const places = rerun.filter((place) => place !== true);
  const sources = [
    ...(rerun.includes(true) ? [lastRun(selected)] : []),
    ...(places.length > 0 ? [readRerunSource(places, given)] : []),
  ];
  const changes = {
    // A rerun sees only part of the coverage.
    coverageThreshold: undefined as never,
    // The rerun itself refuses an empty run, unless all tests have passed.
    passWithNoTests: true,
    [RERUN]: new Rerun(selected, sources),
  };
  return { globalConfig: { ...globalConfig, ...changes }, configs };
}
