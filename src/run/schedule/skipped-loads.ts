import type { Job } from '../../execute/job';
import { changesLaunch } from '../../plan/merge-marks';
import type { TestFile } from '../../plan/test-file';
import { describeCause } from '../../results/cause';
import { type LoadResult, loadResult } from '../../results/load-result';
import { syntheticResult } from '../../results/test-result';
import type { Warnings } from '../../shared/jest/warn';
import type { Death } from '../../shared/protocol/death';
import type { Selection } from '../../shared/protocol/job';

export const UNDECIDED =
  "This test is skipped without its mark's env and execArgv, and the file failed to load with them, " +
  'so it is not known whether the test would run. If it is meant to be skipped, remove those options.';

/**
 * Tracks marked tests that the first load skipped.
 * Their file is loaded again, since they may not be skipped in their own process.
 */
export class SkippedLoads {
  readonly #warnings: Warnings;
  /** For each loaded test file, whether any process has found a test in it that is not skipped. */
  readonly #hasWork = new Map<TestFile, boolean>();

  constructor(warnings: Warnings) {
    this.#warnings = warnings;
  }

  noteLoaded(file: TestFile, { wanted }: Selection): void {
    this.#hasWork.set(file, this.#hasWork.get(file) || wanted.length > 0);
  }

  /** Whether a job's tests in a file were all skipped at the first load, and no later load has found a test to run there. */
  isIdle({ group }: Job, file: TestFile): boolean {
    const parts = group?.parts.filter((part) => part.file === file);
    return (
      Boolean(parts?.every(({ tests }) => tests.every((id) => file.isUndecided(id)))) &&
      !this.#hasWork.get(file)
    );
  }

  /**
   * Turns a failed load into a warning if all its tests are skipped, as when this Node version lacks a mark's flag.
   * Returns `undefined` if the process started and the mark's options broke the load, since that failure must stand.
   */
  excuse(job: Job, load: LoadResult, death: Death | undefined): LoadResult | undefined {
    const { file, tests, remaining, lost, errors, diedIn } = load;
    if (!this.#hasWork.has(file) && lost.size > 0 && death?.cause.kind !== 'interrupted') {
      if (changesLaunch(job.group?.mark) && diedIn?.phase !== 'starting') return undefined;
      const reason = errors[0]?.error.message ?? (death && `${describeCause(death.cause).what}.`);
      this.#warnings.once(
        `Marked tests in ${file.name} stay skipped, since their own process could not load the file to see ` +
          `whether they would run there. If they are meant to be skipped, remove their marks.\n${reason}`,
      );
    }
    const skipped = death?.cause.kind === 'interrupted' ? [] : [...lost.keys()];
    const pending = skipped.map((id) => syntheticResult(id, file.testAt(id)));
    return loadResult(file, { tests: [...tests, ...pending], remaining });
  }
}
