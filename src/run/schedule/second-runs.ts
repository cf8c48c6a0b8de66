import type { Job } from '../../execute/job';
import { type Part, titleOf } from '../../plan/group';
import type { TestFile } from '../../plan/test-file';
import { planSecondRuns, type SecondRun } from '../../results/gap-timing';
import type { LoadResult } from '../../results/load-result';
import { verdictOf } from '../../results/verdict';
import type { RunContext } from '../context';

const PURPOSES: Record<SecondRun['reason'], (work: string) => string> = {
  'cut short': (work) => `to give ${work} the time that stock Jest would have given it`,
  early: (work) => `since stock Jest may run ${work} after afterAll or the teardown`,
  unheard: (work) => `to let its hooks check ${work}`,
};

/**
 * Finds the jobs that have passed only with a guess at the length of a gap. Once all the tests of a file have run, the
 * real lengths are known, and a job whose guess could have hidden a failure runs a second time.
 */
export class SecondRuns {
  readonly #context: RunContext;
  /** For each file, the waits of each load of the jobs that may need a second run. */
  readonly #candidates = new Map<TestFile, Map<Job, LoadResult['waits'][]>>();

  constructor(context: RunContext) {
    this.#context = context;
  }

  note(job: Job, loads: readonly LoadResult[]): void {
    for (const { file } of job.parts) {
      const own = loads.filter((load) => load.file === file);
      const waits = own.map((load) => load.waits).filter(({ length }) => length > 0);
      if ((waits.length === 0 && !job.secondRun) || verdictOf(own).hasFailed) continue;
      const known = this.#candidates.get(file) ?? new Map<Job, typeof waits>();
      this.#candidates.set(file, known.set(job, [...(known.get(job) ?? []), ...waits]));
    }
  }

  /** Returns the second runs that a file needs. Call this when none of its jobs is left. */
  take(file: TestFile): Job[] {
    const { durations, project } = file;
    const candidates = this.#candidates.get(file) ?? [];
    this.#candidates.delete(file);
    return [...candidates].flatMap(([job, waits]): Job[] => {
      const { secondRun: last } = job;
      const rules = { leastGap: project.setup.leastGap, hasHadTime: Boolean(last) };
      const secondRun =
        last && last.reason !== 'cut short' ? last.next : planSecondRuns(waits, durations, rules);
      if (!secondRun) return [];
      const { group } = job;
      // Only a fresh process can hold back the exit code that work sets after the teardown.
      const isFresh = secondRun.reason === 'early' && secondRun.isGuess;
      const executor = isFresh ? this.#context.executors.forGroups : job.executor;
      const parts: Job['parts'] = [job.parts.find((it) => it.file === file) as Part];
      const place = group ? `Isolated group ${JSON.stringify(titleOf(group))}` : file.name;
      const purpose = PURPOSES[secondRun.reason](
        `its unawaited work (${secondRun.names.join(', ')})`,
      );
      this.#context.run.warnings.once(
        `${place} runs ${last ? 'once more' : 'a second time'}, ${purpose}. ` +
          'To save that run, have that work end with each test: wait for it, or stop it or close its library in afterEach.',
      );
      return [{ executor, parts, group: group && { ...group, parts }, isSplit: true, secondRun }];
    });
  }
}
