import type { Status, TestResult } from '@jest/test-result';
import type { TestFile } from '../plan/test-file';
import { jestPackage } from '../shared/jest/packages';
import type { Coverage, FinishedTest } from '../shared/protocol/events';
import { type PlainError, toPlainError } from '../shared/protocol/plain';
import { addCoverage } from './coverage';
import { formatError } from './failure';
import type { FileError, LoadResult } from './load-result';
import type { Section } from './output';
import { asFlaky, type FlakyTest, recordFlaky, withFaults } from './retries';
import { type SnapshotLoad, writeSnapshots } from './snapshot-writer';
import { digestFailure, joinTexts, syntheticResult, withError, withFailure } from './test-result';
import { type FileOutcome, verdictOf } from './verdict';

export type FileReport = { result: TestResult } | { error: PlainError };

/** What a run has made of a file. */
export interface Progress {
  hasFault: boolean;
  /** The state of each test by its id, with a digest of its failure if it has one. */
  tests: { state: TestState; failure?: string; needsWholeFile?: boolean; passesAlone?: boolean }[];
}

/** A test is `skipped` by its own code, `unrun` if the run has stopped early, and `left out` by `-t`, an `.only` or a rerun. */
export type TestState = 'passed' | 'failed' | 'skipped' | 'unrun' | 'left out';

export class FileResult {
  readonly #file: TestFile;
  readonly #tests = new Map<number, FinishedTest>();
  readonly #retried: FinishedTest[] = [];
  readonly #retriedFaults: string[] = [];
  readonly #errors = new Map<string, PlainError>();
  /** Maps jest-circus's message for each failure outside any test to that failure's stack. */
  readonly #unhandled = new Map<string, string>();
  readonly #snapshots: SnapshotLoad[] = [];
  readonly #sections: Section[] = [];
  readonly #coverage: Coverage = {};
  #base?: TestResult;
  #order?: number[];
  #loads = 0;
  #hasOwnError = false;
  /** The tests whose result may depend on how long the file's other tests take, since their process had late work. */
  readonly #timed = new Set<number>();
  #span?: { start: number; end: number };
  work = 0;
  /** The tests that have passed only on a retry, by id. `finish` fills this map. */
  readonly flaky = new Map<number, FlakyTest>();

  constructor(file: TestFile) {
    this.#file = file;
  }

  /** Adds a job's time to the file's duration, whether or not the job's results are kept. */
  addTime(start: number, end: number, share: number): void {
    this.work += (end - start) * share;
    this.#span = { start: Math.min(start, this.#span?.start ?? start), end };
  }

  addError({ key, error, isOwn = false }: FileError): void {
    if (!this.#errors.has(key)) this.#errors.set(key, error);
    this.#hasOwnError ||= isOwn;
  }

  /** Adds a load's coverage, which counts whether or not the load's results are kept. */
  addCoverage({ coverage }: LoadResult): void {
    for (const more of coverage) addCoverage(this.#coverage, more);
  }

  add(load: LoadResult, mayWrite = true): void {
    const { tests, errors, end, snapshots, sections } = load;
    this.#retried.push(...load.retried);
    this.#retriedFaults.push(...(load.retriedFaults ?? []));
    this.#loads++;
    if (load.hasLateError || load.waits.length > 0) for (const { id } of tests) this.#timed.add(id);
    for (const test of tests) this.#tests.set(test.id, test);
    for (const error of errors) this.addError(error);
    if (snapshots.length > 0) this.#snapshots.push({ changes: snapshots, mayWrite });
    this.#sections.push(...sections);
    if (!end) return;
    const { result } = end;
    if (result.testExecError) {
      this.#unhandled.set(result.failureMessage ?? '', result.testExecError.stack ?? '');
    }
    this.#order ??= end.order;
    const base = (this.#base ??= { ...result });
    base.leaks ||= result.leaks;
    if (result.memoryUsage) base.memoryUsage = Math.max(base.memoryUsage ?? 0, result.memoryUsage);
  }

  /** Builds the file's result and writes its snapshots. With `only`, it reports just those tests and writes nothing. */
  finish(only?: number[]): FileReport {
    const declared = this.#file.tests;
    const snapshotPath = !only && this.#file.tree?.snapshotPath;
    const [firstError] = this.#errors.values();
    if (!declared.length) {
      if (this.#hasOwnError) return { result: this.#build([this.#standIn()]) };
      if (firstError) return { error: firstError };
      // Jest's own result is used if the file has no tests, or if `--collectTests` has only listed them.
      if (this.#base) return { result: { ...this.#base, console: this.#console() } };
    }
    // A test with no result was skipped by the user or by `--bail`.
    const tests = (only ?? this.#order ?? [...declared.keys()]).map(
      (id) => this.#tests.get(id) ?? syntheticResult(id, this.#file.testAt(id)),
    );
    const snapshot = snapshotPath ? this.#writeSnapshots(snapshotPath, tests) : undefined;
    return {
      result: this.#build(
        tests.map((test, place) => this.#checkFlaky(test, place)),
        snapshot,
      ),
    };
  }

  progressAt(report: FileReport): Progress {
    const file = this.#file;
    const outcome: FileOutcome =
      'result' in report ? report.result : { testResults: [], testExecError: report.error };
    const order = this.#order ?? [...file.tests.keys()];
    const results = new Map(order.map((id, place) => [id, outcome.testResults[place]]));
    const selected = new Set(file.ids);
    const tests = file.tests.map(({ isSkippedInCode }, id): Progress['tests'][number] => {
      const result = results.get(id);
      if (result?.status === 'passed') return { state: 'passed' };
      if (result?.status === 'failed')
        return {
          state: 'failed',
          failure: digestFailure(result),
          needsWholeFile: this.#timed.has(id),
          passesAlone: this.#tests.get(id)?.passesAlone,
        };
      if (this.#tests.has(id) && file.runnable([id]).length > 0) return { state: 'skipped' };
      if (file.runnable([id]).length > 0) return { state: selected.has(id) ? 'unrun' : 'left out' };
      return { state: isSkippedInCode ? 'skipped' : 'left out' };
    });
    return { hasFault: verdictOf([outcome]).faults.length > 0, tests };
  }

  #checkFlaky(test: FinishedTest, place: number): FinishedTest {
    const earlier = [
      ...withFaults(test, this.#retriedFaults),
      ...this.#retried.filter(({ id }) => id === test.id),
    ];
    if (test.result.status !== 'passed' || earlier.length === 0) return test;
    const failed = asFlaky(test, earlier);
    this.flaky.set(test.id, recordFlaky(failed, place));
    return this.#file.project.settings.flaky === 'fail' ? failed : test;
  }

  /** Makes a stand-in test to carry the file's failure, since JUnit reporters leave out a file with no tests. */
  #standIn(): FinishedTest {
    const { text, testExecError } = this.#fileFailures();
    this.#errors.clear();
    const titles = [this.#file.name, 'Test suite failed to run'];
    const test = syntheticResult(0, { titles, status: 'run', blocks: [], marks: [] }, 'failed');
    return { ...withFailure(test, testExecError?.stack ?? ''), text };
  }

  #writeSnapshots(path: string, tests: FinishedTest[]): TestResult['snapshot'] | undefined {
    const declared = this.#file.tests;
    const work = {
      path,
      loads: this.#snapshots,
      // A test that `--bail`, a signal or a rerun has skipped may own snapshots of any name, so none counts as obsolete.
      isComplete:
        this.#errors.size === 0 &&
        !this.#file.isNarrowed &&
        tests.every(({ id }) => declared[id]?.status !== 'run' || this.#tests.has(id)),
      tests,
    };
    try {
      const { summary, mismatches } = writeSnapshots(work, this.#file.project);
      for (const { test, stack } of mismatches) {
        const place = tests.findIndex(({ id }) => id === test);
        const failed = (tests[place] = withError(tests[place] as FinishedTest, stack, this.#file));
        failed.result.numPassingAsserts = Math.max(failed.result.numPassingAsserts - 1, 0);
      }
      return summary;
    } catch (error) {
      this.#errors.set('snapshots', toPlainError(error));
      return undefined;
    }
  }

  #build(tests: FinishedTest[], snapshot?: TestResult['snapshot']): TestResult {
    const empty = jestPackage('@jest/test-result').createEmptyTestResult();
    const base = this.#base ?? empty;
    const testResults = tests.map(({ result }) => result);
    const count = (status: Status): number =>
      testResults.filter((result) => result.status === status).length;
    const { text, testExecError } = this.#fileFailures();
    const ofTests = joinTexts(...tests.map((test) => test.text));
    return {
      ...base,
      ...this.#coverage,
      console: this.#console() ?? base.console,
      displayName: this.#file.project.config.displayName,
      failureMessage: testExecError ? `${ofTests}\n\n${text}` : ofTests || null,
      numFailingTests: count('failed'),
      numPassingTests: count('passed'),
      numPendingTests: count('pending'),
      numTodoTests: count('todo'),
      perfStats: { ...base.perfStats, ...this.#times() },
      skipped: !testExecError && count('pending') === tests.length,
      snapshot: snapshot ?? empty.snapshot,
      testExecError,
      testFilePath: this.#file.path,
      testResults,
    };
  }

  #fileFailures(): { text: string } & Pick<TestResult, 'testExecError'> {
    const errors = [...this.#errors.values()];
    const texts = [...this.#unhandled.keys(), ...errors.map((it) => formatError(it, this.#file))];
    if (texts.length === 0) return { text: '' };
    const stacks = [...this.#unhandled.values(), ...errors.map((it) => it.stack || it.message)];
    const message = errors.map((error) => error.message).join('\n');
    return { text: texts.join('\n'), testExecError: { message, stack: stacks.join('\n') } };
  }

  /** Returns the file's times without the time spent queued. A file that ran in one load keeps Jest's own times. */
  #times(): Partial<TestResult['perfStats']> {
    if ((this.#loads === 1 && this.#base) || !this.#span) return {};
    const { start, end } = this.#span;
    const runtime = Math.round(Math.min(this.work, end - start));
    const slow = runtime / 1000 > this.#file.project.config.slowTestThreshold;
    return { start, end: start + runtime, runtime, slow };
  }

  #console(): TestResult['console'] {
    const ranks = new Map(this.#order?.map((id, rank) => [id, rank]));
    const rankOf = ({ id }: Section): number => ranks.get(id) ?? id;
    if (this.#loads > 1) this.#sections.sort((a, b) => rankOf(a) - rankOf(b));
    return this.#sections.length > 0 ? this.#sections.flatMap(({ entries }) => entries) : undefined;
  }
}
