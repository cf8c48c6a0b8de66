import { inheritRecords, journalOf } from '../run/rerun/journals';
import { Rerun, RERUN, type Source } from '../run/rerun/rerun';
import type { Configs } from '../shared/jest/command-line';
import { reject, UsageError } from '../shared/options/checks';
import type { Flags } from '../shared/options/flags';
import { tryOr } from '../shared/system/fallback';
import { readRerunSource } from '../tools/merge/rerun-source';

export function forRerun(given: Configs, { rerun = [] }: Flags): Configs {
  const { globalConfig, configs } = given;
  const clash = (['watch', 'watchAll', 'onlyFailures', 'shard'] as const).find(
    (option) => globalConfig[option],
  );
  if (clash) throw new UsageError(`--isolated-rerun cannot run with --${clash}.`);
  const places = rerun.filter((place) => place !== true);
  const sources = [
    ...(rerun.includes(true) ? [lastRun(given)] : []),
    ...(places.length > 0 ? [readRerunSource(places, given)] : []),
  ];
  const { testNamePattern: text } = globalConfig;
  const pattern = text
    ? (tryOr(undefined, () => new RegExp(text, 'i')) ??
      reject('--testNamePattern', 'a regular expression', text))
    : undefined;
  const narrowed = { globalConfig: { ...globalConfig, testNamePattern: undefined }, configs };
  const changes = {
    // Coverage thresholds are not checked, since a rerun sees only part of the coverage.
    coverageThreshold: undefined as never,
    // An empty rerun is allowed to pass, since the `Rerun` class throws if running nothing would hide a failure.
    passWithNoTests: true,
    [RERUN]: new Rerun(narrowed, sources, pattern),
  };
  return { globalConfig: { ...narrowed.globalConfig, ...changes }, configs };
}

/** Reads the journals that earlier runs have left in Jest's cache. Throws if there are none. */
function lastRun({ globalConfig, configs }: Configs): Source {
  inheritRecords({ globalConfig, configs });
  const journals = configs.map((config) => journalOf(config, globalConfig));
  if (journals.every(({ files }) => files.length === 0))
    throw new UsageError(
      "--isolated-rerun has no record of an earlier run. The record lies in Jest's cache, and belongs to one folder and config.\n" +
        'Run the tests first, or name the results files of CI: --isolated-rerun=<file or folder>.',
    );
  return {
    recordsOf(config) {
      const journal = journalOf(config, globalConfig);
      return journal.files.map((file) => [file, journal.get(file)]);
    },
    hasGaps: false,
    hasFailed: journals.some(({ hasFailed }) => hasFailed),
  };
}
