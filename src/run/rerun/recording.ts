// Every run records what it leaves to do, for a later `--isolated-rerun`.
import { existsSync } from 'node:fs';
import type { Test } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { TestFile } from '../../plan/test-file';
import type { Progress } from '../../results/file-result';
import { onExitCode } from '../../shared/jest/done';
import { isFiltered } from '../../shared/jest/support';
import { addTo } from '../../shared/system/lists';
import { declaredIn } from './choose-tests';
import { debtsOf, type FileRecord, groupsOf, hasRun, joinRecords, whatIsLeft } from './file-record';
import type { Journal } from './journal';
import { isMember, journalOf, openJournals, reopenJournal } from './journals';
import { rerunOf } from './rerun';

/** The work that this run alone has left to do in each file, for the reporter that writes a shard's results. */
export const recordOfTest = new WeakMap<Test, FileRecord>();

const started = new WeakSet<Test>();
const filesInRun = new WeakMap<Journal, Set<string>>();
let isAwaitingExit = false;

/** Records the start of a run. The `jest-isolated` command calls this before `globalSetup`, and a runner again later. */
export function recordStart(tests: readonly Test[], globalConfig: Config.GlobalConfig): void {
  const fresh = new Map<Config.ProjectConfig, [string, ...string[]]>();
  for (const test of tests)
    if (!started.has(test) && started.add(test)) addTo(fresh, test.context.config, test.path);
  const isRerun = Boolean(rerunOf(globalConfig));
  for (const [config, files] of fresh) {
    // A process that runs Jest again, as in watch mode, reads the journal again.
    const journal = (isRerun ? journalOf : reopenJournal)(config, globalConfig);
    filesInRun.set(journal, new Set(files));
    // Only an ordinary run with no filter settles a missing file, since only that run is sure to find it under a new name.
    for (const file of isRerun || isFiltered(globalConfig) ? [] : journal.files)
      if (!existsSync(file)) journal.set(file);
    journal.plan(isRerun ? [] : files);
  }
  if (fresh.size === 0 || isAwaitingExit) return;
  isAwaitingExit = true;
  // The exit code alone shows a failure outside every file, as for a coverage threshold.
  onExitCode((code) => openJournals.forEach((journal) => journal.end(code !== 0)));
}

/** Leaves all the given test files to rerun, after a failure that any of them may have caused. */
export function recordFault(tests: readonly Test[], globalConfig: Config.GlobalConfig): void {
  for (const { path, context } of tests)
    journalOf(context.config, globalConfig).add(path, { whole: true });
}

/** Writes a finished file's record. In a rerun, returns the reason why the file must not pass, if there is one. */
export function recordFile(
  file: TestFile,
  progress: Progress,
  isolates: boolean,
): string | undefined {
  const { config, globalConfig } = file.project;
  const [journal, rerun] = [journalOf(config, globalConfig), rerunOf(globalConfig)];
  const before = journal.get(file.path);
  const tests = progress.tests.map((it, id) => ({ ...declaredIn(file, id, isolates), ...it }));
  // The tests that a rerun has not reached are on record already, or were selected only as the mates of others.
  const debts = debtsOf(
    tests.map((it) => (rerun && it.state === 'unrun' ? { ...it, state: 'left out' } : it)),
  );
  const groups = file.isDiscovered ? groupsOf(tests) : before.groups;
  const fault = progress.hasFault && { whole: true, size: tests.filter(hasRun).length };
  const own = joinRecords([{ ...fault, debts, groups }]);
  const isAbsent = (other: string, group: string): boolean =>
    !filesInRun.get(journal)?.has(other) && isMember(other, journal.get(other), group, config);
  const hasGroupRun = (group: string): boolean =>
    Boolean(rerun) ||
    (!globalConfig.testNamePattern && !journal.files.some((other) => isAbsent(other, group)));
  recordOfTest.set(file.test, own);
  const left = whatIsLeft(before, tests, { settles: !rerun, hasGroupRun });
  journal.set(file.path, joinRecords([left, own]));
  return rerun?.findUncleared(file, tests);
}
