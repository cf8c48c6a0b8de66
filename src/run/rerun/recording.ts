// Every run records what it leaves to do, for a later `--isolated-rerun`.
import { existsSync } from 'node:fs';
import type { Test, TestResult } from '@jest/test-result';
import type { TestFile } from '../../plan/test-file';
import type { Progress } from '../../results/file-result';
import { verdictOf } from '../../results/verdict';
import type { Given } from '../../shared/jest/configs';
import { onExitCode } from '../../shared/jest/done';
import { isFiltered } from '../../shared/jest/support';
import { addTo } from '../../shared/system/lists';
import { declaredIn } from './choose-tests';
import {
  debtsOf,
  type FileRecord,
  groupsOf,
  hasRun,
  hasWork,
  joinRecords,
  whatIsLeft,
} from './file-record';
import type { Journal } from './journal';
import { isMember, Journals } from './journals';
import type { Rerun } from './rerun';

interface RecordedRun extends Given {
  readonly rerun?: Rerun;
  note(test: Test, facts: { record: FileRecord }): void;
}

/** The journals that get the exit code of this process, which in watch mode outlives its runs. */
const awaitingExit = new Map<string, Journal>();

export class Recording {
  readonly journals: Journals;
  readonly #run: RecordedRun;
  /** The test files that this run has planned to run, for each project. */
  readonly #planned = new Map<Journal, Set<string>>();

  constructor(run: RecordedRun) {
    this.#run = run;
    this.journals = new Journals(run);
  }

  /** Records the start of the run. The `jest-isolated` command calls this before `globalSetup`, and a runner again later. */
  start(tests: readonly Test[]): void {
    const { rerun, globalConfig } = this.#run;
    const fresh = new Map<Journal, [string, ...string[]]>();
    for (const { path, context } of tests) {
      const journal = this.journals.of(context.config);
      if (!this.#planned.get(journal)?.has(path)) addTo(fresh, journal, path);
    }
    for (const [journal, files] of fresh) {
      this.#planned.set(journal, new Set([...(this.#planned.get(journal) ?? []), ...files]));
      // Only an ordinary run with no filter settles a missing file, since only that run is sure to find it under a new name.
      for (const file of rerun || isFiltered(globalConfig) ? [] : journal.files)
        if (!existsSync(file)) journal.set(file);
      journal.plan(rerun ? [] : files);
    }
    // The exit code alone shows a failure outside every file, as for a coverage threshold.
    if (awaitingExit.size === 0)
      onExitCode((code) => awaitingExit.forEach((journal) => journal.end(code !== 0)));
    for (const [file, journal] of this.journals.opened) awaitingExit.set(file, journal);
  }

  /** Leaves all the given test files to rerun, after a failure that any of them may have caused. */
  addFault(tests: readonly Test[]): void {
    for (const { path, context } of tests)
      this.journals.of(context.config).add(path, { whole: true });
  }

  /** Writes a finished file's record. In a rerun, returns the reason why the file must not pass, if there is one. */
  addFile(file: TestFile, progress: Progress, isolates: boolean): string | undefined {
    const { rerun, globalConfig } = this.#run;
    const { config } = file.project;
    const journal = this.journals.of(config);
    const before = journal.get(file.path);
    const tests = progress.tests.map((it, id) => ({ ...declaredIn(file, id, isolates), ...it }));
    // The tests that a rerun has not reached are on record already, or were selected only as the mates of others.
    const debts = debtsOf(
      tests.map((it) => (rerun && it.state === 'unrun' ? { ...it, state: 'left out' } : it)),
    );
    const groups = file.isDiscovered ? groupsOf(tests) : before.groups;
    const fault = progress.hasFault && { whole: true, size: tests.filter(hasRun).length };
    const record = joinRecords([{ ...fault, debts, groups }]);
    const isAbsent = (other: string, group: string): boolean =>
      !this.#planned.get(journal)?.has(other) && isMember(other, journal.get(other), group, config);
    const hasGroupRun = (group: string): boolean =>
      Boolean(rerun) ||
      (!globalConfig.testNamePattern && !journal.files.some((other) => isAbsent(other, group)));
    this.#run.note(file.test, { record });
    const left = whatIsLeft(before, tests, { settles: !rerun, hasGroupRun });
    journal.set(file.path, joinRecords([left, record]));
    return rerun?.findUncleared(file, tests);
  }

  /** Writes the records of test files that another Jest runner has run. Such a file can only be rerun whole. */
  addForeign(tests: readonly Test[], results: readonly TestResult[]): void {
    const byPath = new Map(tests.map(({ path }) => [path, [] as TestResult[]]));
    for (const result of results) byPath.get(result.testFilePath)?.push(result);
    for (const { path, context } of tests) {
      const isOwn = ({ displayName }: TestResult): boolean =>
        !displayName || displayName.name === context.config.displayName?.name;
      const own = byPath.get(path)?.filter(isOwn) ?? [];
      const journal = this.journals.of(context.config);
      const hasFailed = own.length === 0 || verdictOf(own).hasFailed;
      const staysOpen = this.#run.globalConfig.testNamePattern && hasWork(journal.get(path));
      journal.set(path, hasFailed || staysOpen ? { whole: true } : {});
    }
  }
}
