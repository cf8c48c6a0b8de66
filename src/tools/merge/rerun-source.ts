// This file reads results files for `--isolated-rerun=<file or folder>`. Unlike a merge, a rerun
// accepts a truncated results file, and allows the code to have changed.
import { existsSync, statSync } from 'node:fs';
import type { Config } from '@jest/types';
import { digestFailure } from '../../results/test-result';
import { verdictOf } from '../../results/verdict';
import type { FileRecord } from '../../run/rerun/file-record';
import { isTestFile } from '../../run/rerun/journals';
import type { Source } from '../../run/rerun/rerun';
import type { Configs } from '../../shared/jest/configs';
import { warn } from '../../shared/jest/warn';
import { UsageError } from '../../shared/options/checks';
import { findResultsFiles } from './find-results';
import type { FileLine } from './format';
import { verdictOfShards } from './outcome';
import { isCutOff, type LooseResults, readLoosely } from './read-results';

export function readRerunSource(places: readonly string[], here: Configs): Source {
  const found = places.map((place) => ({
    isFolder: existsSync(place) && statSync(place).isDirectory(),
    shards: findResultsFiles(place, 'rerun from').map((it) => readLoosely(it, here)),
  }));
  const shards = found.flatMap((it) => it.shards);
  shards.forEach(refuseOtherProject);
  const gaps = [
    ...shards.filter(isCutOff).map(({ name }) => `The results file ${name} is cut off.`),
    // Missing shards are looked for only in folders, since a user who names one results file may want just that shard.
    ...findAbsent(
      found.flatMap((it) => (it.isFolder ? it.shards : [])),
      shards,
    ).map((shard) => `There is no results file for shard ${shard}.`),
  ];
  if (gaps.length > 0)
    warn(`${gaps.join(' ')} So each test file that is in no results file runs too.`);
  return {
    recordsOf: (config) => recordsOf(shards, config),
    hasGaps: gaps.length > 0,
    hasFailed: shards.some(({ end }) => end?.exitCode),
  };
}

function refuseOtherProject({ name, files }: LooseResults): void {
  if (files.length > 0 && !files.some(({ result }) => existsSync(result.testFilePath)))
    throw new UsageError(
      `None of the test files in the results file ${name} exists here. Run the command in the folder, and with the config, that CI has used.`,
    );
}

function findAbsent(sample: readonly LooseResults[], all: readonly LooseResults[]): string[] {
  const present = new Set(all.map(({ header: { shard } }) => `${shard.index}/${shard.count}`));
  return [...new Set(sample.map(({ header }) => header.shard.count))]
    .flatMap((count) => Array.from({ length: count }, (_, place) => `${place + 1}/${count}`))
    .filter((shard) => !present.has(shard));
}

function recordsOf(
  shards: readonly LooseResults[],
  config: Config.ProjectConfig,
): [string, FileRecord][] {
  return shards.flatMap((shard) => {
    // Any test file may be the cause when a shard fails although none of its files has, so all of them are rerun.
    const isUnexplained =
      Boolean(shard.end?.exitCode) && !isCutOff(shard) && !verdictOfShards([shard]).hasFailed;
    const fault = isUnexplained || shard.end?.hasStrayFault ? { whole: true } : {};
    // A file whose project is not in this config, perhaps after a rename, is left to rerun in every project that has it.
    const isOwn = ({ project, result }: FileLine): boolean =>
      shard.projects.has(project)
        ? shard.projects.get(project)?.id === config.id
        : isTestFile(result.testFilePath, config);
    return shard.files
      .filter(isOwn)
      .map((line): [string, FileRecord] => [
        line.result.testFilePath,
        { ...recordOf(line, shard), ...fault },
      ]);
  });
}

/** Returns a test file's record. If the results file has none, each failure needs the whole file. */
function recordOf(
  { record, result, timing: { groups } }: FileLine,
  shard: LooseResults,
): FileRecord {
  if (record) return record;
  const { faults, failedTests } = verdictOf([result]);
  const tests = result.testResults
    .filter(({ status }) => status === 'failed')
    .map((test) => ({ name: test.fullName, failure: digestFailure(test) }));
  // Jest reports the tests that a stopped run has not reached as skipped.
  const mayBeUnrun = isCutOff(shard) && result.numPendingTests > 0;
  const whole = faults.length > 0 || failedTests > tests.length || mayBeUnrun;
  return { whole, debts: tests.length > 0 ? [{ tests, groups }] : [], groups };
}
