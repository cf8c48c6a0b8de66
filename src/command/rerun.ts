import type { Test } from '@jest/test-result';
import { Rerun, type Source } from '../run/rerun/rerun';
import type { Run } from '../run/run';
import { isAdoptable } from '../shared/jest/configs';
import { patchJest } from '../shared/jest/internals';
import { reject, UsageError } from '../shared/options/checks';
import { tryOr } from '../shared/system/fallback';
import { readRerunSource } from '../tools/merge/rerun-source';

export function forRerun(run: Run): void {
  const { globalConfig } = run;
  const { rerun: given = [] } = run.options.flags;
  const clash = (['watch', 'watchAll', 'onlyFailures', 'shard'] as const).find(
    (option) => globalConfig[option],
  );
  if (clash) throw new UsageError(`--isolated-rerun cannot run with --${clash}.`);
  const places = given.filter((place) => place !== true);
  const sources = [
    ...(given.includes(true) ? [lastRun(run)] : []),
    ...(places.length > 0 ? [readRerunSource(places, run)] : []),
  ];
  const { testNamePattern: text } = globalConfig;
  const pattern = text
    ? (tryOr(undefined, () => new RegExp(text, 'i')) ??
      reject('--testNamePattern', 'a regular expression', text))
    : undefined;
  run.change({
    testNamePattern: undefined,
    // Coverage thresholds are not checked, since a rerun sees only part of the coverage.
    coverageThreshold: undefined,
    // An empty rerun is allowed to pass, since the `Rerun` class throws if running nothing would hide a failure.
    passWithNoTests: true,
  });
  const rerun = new Rerun(run, sources, pattern);
  run.rerun = rerun;
  run.tool.chooseFiles = (...found): Test[] => keepSnapshots(rerun.chooseFiles(...found), run);
}

/** Keeps a rerun from removing snapshots, since it sees only some of the tests. */
function keepSnapshots(tests: Test[], { globalConfig }: Run): Test[] {
  const foreign = tests.find(({ context }) => !isAdoptable(context.config));
  if (foreign && globalConfig.updateSnapshot === 'all')
    throw new UsageError(
      `--isolated-rerun cannot run ${foreign.path} with -u, since its runner could remove snapshots.`,
    );
  // Jest would remove the snapshot files that `matchFiles` finds and that have no test file, so it must find none.
  for (const { hasteFS } of new Set(tests.map(({ context }) => context)))
    patchJest(hasteFS, { matchFiles: () => [] });
  return tests;
}

/** Reads the journals that earlier runs have left in Jest's cache. Throws if there are none. */
function lastRun({ configs, recording }: Run): Source {
  recording.journals.inherit();
  const journals = configs.map((config) => recording.journals.of(config));
  if (journals.every(({ files }) => files.length === 0))
    throw new UsageError(
      "--isolated-rerun has no record of an earlier run. The record lies in Jest's cache, and belongs to one folder and config.\n" +
        'Run the tests first, or name the results files of CI: --isolated-rerun=<file or folder>.',
    );
  return {
    recordsOf(config) {
      const journal = recording.journals.of(config);
      return journal.files.map((file) => [file, journal.get(file)]);
    },
    hasGaps: false,
    hasFailed: journals.some(({ hasFailed }) => hasFailed),
  };
}
