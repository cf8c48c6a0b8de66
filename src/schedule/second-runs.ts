import type { Job } from '../execute/job';
import { warnOnce } from '../jest/warn';
import { type Part, titleOf } from '../plan/group';
import type { TestFile } from '../plan/test-file';
import type { GapWait } from '../protocol/gaps';
import { isMistimed } from '../results/gap-timing';
import { hasFailed, type LoadResult } from '../results/load-result';
import { addTo } from '../system/lists';

interface Candidate {
  job: Job;
  /** The waits of each of the job's loads of the file. */
  waits: (readonly GapWait[])[];
}

/**
 * Finds the jobs that have passed only with a guess at the length of a gap. Once all the tests of a file have run, the
 * real lengths are known, and a job whose guess could have hidden a failure runs a second time.
 */
export class SecondRuns {
  readonly #run: object;
  readonly #candidates = new Map<TestFile, [Candidate, ...Candidate[]]>();

  constructor(run: object) {
    this.#run = run;
  }

  note(job: Job, loads: readonly LoadResult[]): void {
    for (const { file } of job.isSecondRun ? [] : job.parts) {
      const own = loads.filter((load) => load.file === file);
      const waits = own.map((load) => load.waits).filter(({ length }) => length > 0);
      if (waits.length > 0 && !own.some(hasFailed)) addTo(this.#candidates, file, { job, waits });
    }
  }

  /** Returns the second runs that a file needs. Call this when none of its jobs is left. */
  take(file: TestFile): Job[] {
    const { durations, project } = file;
    const isWrong = ({ waits }: Candidate): boolean =>
      waits.some((it) => isMistimed(it, durations, project.setup.leastGap));
    const jobs = new Set(
      this.#candidates
        .get(file)
        ?.filter(isWrong)
        .map(({ job }) => job),
    );
    this.#candidates.delete(file);
    return [...jobs].map(({ executor, group, parts: all }): Job => {
      const parts: Job['parts'] = [all.find((it) => it.file === file) as Part];
      const place = group ? `Isolated group ${JSON.stringify(titleOf(group))}` : file.name;
      warnOnce(
        `${place} runs a second time, to give its unawaited work the time that stock Jest would have given it. ` +
          'To save that run, have each test wait for its timers, subprocesses and requests, or stop them.',
        this.#run,
      );
      return {
        executor,
        parts,
        group: group && { ...group, parts },
        isSplit: true,
        isSecondRun: true,
      };
    });
  }
}
