import type { JobResult } from '../../execute/job';
import type { TestFile } from '../../plan/test-file';
import { judgeIdleDeath } from '../../results/judge';
import { fileError } from '../../results/load-result';
import { verdictOf } from '../../results/verdict';
import { warn } from '../../shared/jest/warn';
import { contextOf, type RunContext } from '../context';

/** Counts the jobs that each file's result still waits for, and reports the file when there are none. */
export class OpenFiles {
  /** The number of test files whose shared worker could still have an idle death. */
  undecided = 0;

  readonly #context: RunContext;

  readonly #pending: Map<TestFile, number>;
  /** The number of idle workers that each file waits for. They are counted in `#pending` too. */
  readonly #idle = new Map<TestFile, number>();

  constructor(context: RunContext) {
    this.#context = context;

    this.#pending = new Map(context.files.map((file) => [file, 1]));
  }

  expect(file: TestFile, more: number): void {
    this.#pending.set(file, (this.#pending.get(file) ?? 0) + more);
  }

  /** Whether only one of a file's jobs has not been released. */
  hasOneJob(file: TestFile): boolean {
    return this.#pending.get(file) === (this.#idle.get(file) ?? 0) + 1;
  }

  release(file: TestFile): void {
    const { run, reporter, executors } = this.#context;
    this.expect(file, -1);
    // After a signal, `finishStopped` reports the unfinished test files instead of this method.
    if (this.#pending.get(file) !== 0 || executors.signal) return;
    this.#pending.delete(file);
    if (file.isDiscovered) {
      const groups = [...new Set(file.placements.flatMap((it) => it?.mark.group ?? []))];
      run.note(file.test, { timing: { duration: reporter.resultOf(file).work, groups } });
    }
    // If a host was refused during the run, the next test file to finish is failed, so that every report shows a failure.
    for (const refusal of executors.hosts?.refusals.splice(0) ?? [])
      reporter.resultOf(file).addError(fileError(refusal));
    reporter.endFile(file);
    file.forget();
  }

  /**
   * Delays a passing file's report until its worker takes another job or
   * exits, since an idle death would still fail that file.
   */
  async awaitIdleDeath(
    file: TestFile,
    { job, loads, idleDeath }: Pick<JobResult, 'job' | 'loads' | 'idleDeath'>,
  ): Promise<void> {
    const { executors, reporter } = this.#context;
    const isHeld = !verdictOf(loads).hasFailed;
    const countIdle = (more: number): unknown =>
      isHeld && this.#idle.set(file, (this.#idle.get(file) ?? 0) + more);
    if (isHeld) this.expect(file, 1);
    countIdle(1);
    this.undecided++;
    const death = await idleDeath;
    countIdle(-1);
    if (!executors.isAborted) {
      // Once the run has been interrupted, an idle death is no failure, since a terminal's Ctrl-C reaches an idle worker too.
      const error =
        death &&
        !executors.signal &&
        judgeIdleDeath({ ...contextOf(file, job, this.#context), death });
      if (error && isHeld) reporter.resultOf(file).addError(error);
      else if (error) warn(`${file.name}: ${error.error.message}`);
      if (isHeld) this.release(file);
      await reporter.delivered;
    }
    this.undecided--;
  }

  /** Reports the files that a signal has cut short, and fails one of them if the run would read as a success. */
  finishStopped(signal: string, hasFailure: boolean): void {
    const { reporter } = this.#context;
    const files = [...this.#pending.keys()];
    const reportedOn = files.findLast((file) => file.isDiscovered) ?? files[0];
    if (reportedOn && !hasFailure)
      reporter.resultOf(reportedOn).addError(fileError(`The run was interrupted by ${signal}.`));
    for (const file of files) reporter.endFile(file);
  }
}
