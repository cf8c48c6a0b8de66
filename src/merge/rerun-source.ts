// This file reads results files for `--isolated-rerun=<file or folder>`. Unlike a merge, a rerun
// accepts a truncated results file, and allows the code to have changed.
import { existsSync, statSync } from 'node:fs';
import type { Config } from '@jest/types';
import type { Configs } from '../jest/command-line';
import { warn } from '../jest/warn';
import { UsageError } from '../options/checks';
import { type FileRecord, isFileRecord, joinRecords, recordOfResult } from '../rerun/file-record';
import type { Source } from '../rerun/rerun';
import { hasFailed } from './faults';
import { findResultsFiles } from './find-results';
import type { FileLine } from './format';
import { type LooseResults, readLoosely } from './read-results';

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

function isCutOff({ files, end }: LooseResults): boolean {
  return !end || end.wasInterrupted || files.length < end.planned;
}

function findAbsent(sample: readonly LooseResults[], all: readonly LooseResults[]): string[] {
  const present = new Set(all.map(({ header: { shard } }) => `${shard.index}/${shard.count}`));
  return [...new Set(sample.map(({ header }) => header.shard.count))]
    .flatMap((count) => Array.from({ length: count }, (_, place) => `${place + 1}/${count}`))
    .filter((shard) => !present.has(shard));
}

function recordsOf(
  shards: readonly LooseResults[],
  { id }: Config.ProjectConfig,
): Map<string, FileRecord> {
  const records = new Map<string, FileRecord>();
  for (const shard of shards) {
    // Any test file may be the cause when a shard fails although none of its files has, so all of them are rerun.
    const isUnexplained =
      Boolean(shard.end?.exitCode) && !isCutOff(shard) && !shard.files.some(hasFailed);
    const hasFault = isUnexplained || shard.end?.hasStrayFault;
    for (const line of shard.files) {
      // A file whose project is not in this config, perhaps after a rename, is left to rerun in every project.
      if ((shard.projects.get(line.project)?.id ?? id) !== id) continue;
      const file = line.result.testFilePath;
      const record = { ...recordOf(line, shard), ...(hasFault && { whole: true }) };
      records.set(file, joinRecords(records.get(file), record));
    }
  }
  return records;
}

/** Returns a test file's record. It is inferred for other runners' files and for version 1 of the results file. */
function recordOf(
  { rerun, result, timing: { groups } }: FileLine,
  shard: LooseResults,
): FileRecord {
  if (isFileRecord(rerun)) return rerun;
  const record = recordOfResult(result, isCutOff(shard));
  // Jest's result does not name a test's group, so a test is recorded for a rerun under every group of its file.
  const open = record.open?.flatMap((test) => [
    test,
    ...groups.map((group) => ({ ...test, group })),
  ]);
  return { ...record, open, groups };
}
