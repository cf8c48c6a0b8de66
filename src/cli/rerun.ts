import type { Configs } from '../jest/command-line';
import { readRerunSource } from '../merge/rerun-source';
import { UsageError } from '../options/checks';
import type { Flags } from '../options/flags';
import { lastRun, Rerun, RERUN } from '../rerun/rerun';

export function forRerun(given: Configs, { rerun = [] }: Flags): Configs {
  const { globalConfig, configs } = given;
  const clash = (['watch', 'watchAll', 'onlyFailures', 'shard'] as const).find(
    (option) => globalConfig[option],
  );
  if (clash) throw new UsageError(`--isolated-rerun cannot run with --${clash}.`);
  const places = rerun.filter((place) => place !== true);
  const sources = [
    ...(rerun.includes(true) ? [lastRun(configs)] : []),
    ...(places.length > 0 ? [readRerunSource(places, given)] : []),
  ];
  const changes = {
    // Coverage thresholds are not checked, since a rerun sees only part of the coverage.
    coverageThreshold: undefined as never,
    // An empty rerun is allowed to pass, since the `Rerun` class throws if running nothing would hide a failure.
    passWithNoTests: true,
    [RERUN]: new Rerun(configs, sources),
  };
  return { globalConfig: { ...globalConfig, ...changes }, configs };
}
