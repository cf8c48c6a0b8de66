// Every ordinary run records what it leaves to do, for a later `--isolated-rerun`.
import { existsSync } from 'node:fs';
import type { Test } from '@jest/test-result';
import type { Config } from '@jest/types';
import { onExitCode } from '../jest/done';
import { isFiltered } from '../jest/support';
import type { TestFile } from '../plan/test-file';
import type { Unfinished } from '../results/file-result';
import { addTo } from '../system/lists';
import {
  type FileRecord,
  findFailed,
  findOpen,
  hasWork,
  makeRecord,
  type TestKey,
} from './file-record';
import { Journal } from './journal';

/** The work that this run alone has left to do in each file, for the reporter that writes a shard's results. */
export const recordOfTest = new WeakMap<Test, FileRecord>();

const journals = new Map<string, Journal>();
const started = new WeakSet<Test>();
let isAwaitingExit = false;

export function journalOf(config: Config.ProjectConfig): Journal {
  const journal = journals.get(config.id) ?? new Journal(config);
  journals.set(config.id, journal);
  return journal;
}

/**
 * Records the start of a run. Unless the run is a rerun, its files count as not run until each has a result. The
 * `jest-isolated` command calls this before `globalSetup`, and a runner calls it again later.
 */
export function recordStart(
  tests: readonly Test[],
  globalConfig: Config.GlobalConfig,
  isRerun = false,
): void {
  const fresh = tests.filter((test) => !started.has(test) && started.add(test));
  for (const [config, files] of byProject(fresh)) {
    // In watch mode, the journal is read again for each run.
    if (!isRerun) journals.delete(config.id);
    const journal = journalOf(config);
    // Only an unfiltered run drops a missing test file from the journal, since only that run is sure to find it under a new name.
    for (const [file, record] of isFiltered(globalConfig) ? [] : journal.records)
      if (hasWork(record) && !existsSync(file)) journal.note(file);
    journal.plan(isRerun ? [] : files);
  }
  if (fresh.length > 0) recordExit();
}

/** Marks all the given test files for a rerun, after a failure that any of them may have caused. */
export function recordFault(tests: readonly Test[]): void {
  for (const [config, files] of byProject(tests)) journalOf(config).plan(files);
}

/**
 * Writes a finished test file's record. An unselected test keeps its earlier status. So does a failed test
 * that a rerun has skipped, since that rerun may only lack an environment variable.
 */
export function recordFile(file: TestFile, unfinished: Unfinished): void {
  const { hasFault, failed, unrun, unselected, skipped } = unfinished;
  const journal = journalOf(file.project.config);
  const before = journal.records.get(file.path) ?? {};
  const tests = keysOf(file);
  const record = (failedIds: number[], otherIds: number[], whole: boolean): FileRecord => {
    const hasFailed = new Set(failedIds);
    const keys = tests.map((test, id) => (hasFailed.has(id) ? { ...test, hasFailed: true } : test));
    return {
      ...(!file.isDiscovered && { groups: before.groups }),
      ...makeRecord(keys, new Set([...failedIds, ...otherIds])),
      ...(whole && { whole }),
    };
  };
  recordOfTest.set(file.test, record(failed, unrun, hasFault));

  const [hadFailed, wasOpen] = [
    new Set(findFailed(before, tests)),
    new Set(findOpen(before, tests).ids),
  ];
  const passedOver = [...unselected, ...unrun, ...(file.isNarrowed ? skipped : [])];
  const stillOpen = unselected.filter((id) => wasOpen.has(id));
  const staysWhole = Boolean(before.whole) && stillOpen.length > 0;
  journal.note(
    file.path,
    record(
      [...failed, ...passedOver.filter((id) => hadFailed.has(id))],
      [...unrun, ...stillOpen],
      hasFault || staysWhole,
    ),
  );
}

export function keysOf(file: TestFile): TestKey[] {
  return file.tests.map(({ rows }, id) => ({
    name: file.fullName(id),
    rows,
    group: file.placements[id]?.mark.group,
  }));
}

/** Records the run's exit code, which alone shows a failure outside every file, as for a coverage threshold. */
function recordExit(): void {
  if (isAwaitingExit) return;
  isAwaitingExit = true;
  onExitCode((code) => {
    for (const journal of journals.values()) if (journal.exists) journal.end(code !== 0);
  });
}

function byProject(tests: readonly Test[]): Map<Config.ProjectConfig, string[]> {
  const files = new Map<Config.ProjectConfig, [string, ...string[]]>();
  for (const { context, path } of tests) addTo(files, context.config, path);
  return files;
}
