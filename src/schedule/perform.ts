import type { Job, JobResult } from '../execute/job';
import type { Part } from '../plan/group';
import { fileError, hasFailed, type LoadResult, loadResult } from '../results/load-result';
import { withEarlierAttempts } from '../results/retries';
import { notRun } from '../results/verdict';
import { Attempt, type AttemptRules } from './attempt';
import { contextOf, type RunContext } from './context';

type Performed = Pick<JobResult, 'job' | 'loads' | 'aftermath'>;

/** Runs a job, again if it fails and has retries, and adds its results to their files. */
export async function perform(
  given: Job,
  slot: number,
  context: RunContext,
  rules: Omit<AttemptRules, 'isFinal'> = { isBailing: () => false },
): Promise<Performed> {
  const { executors, reporter } = context;
  const earlier: (readonly LoadResult[])[] = [];
  const isFinal = (job: Job): boolean => earlier.length >= retriesOf(job);
  let result = given.discover ? prepareFirstLoad(given, context) : refuseConflict(given, context);
  for (let isSettled = result.loads.length > 0; !isSettled;) {
    result = await new Attempt(result.job, slot, context, { ...rules, isFinal }).run();
    if (executors.isAborted) return { job: result.job, loads: [] };
    isSettled = !result.loads.some(hasFailed) || isFinal(result.job) || rules.isBailing([]);
    if (!isSettled) earlier.push(result.loads);
  }

  for (const { file, tests, sections } of earlier.flat()) {
    // Only a first load reports the skipped tests.
    const skipped = tests.filter(({ id }) => file.tests[id]?.status !== 'run');
    reporter.add(loadResult(file, { tests: skipped, sections }));
  }
  const mayWrite = retriesOf(result.job) === 0 || !result.loads.some(hasFailed);
  for (const load of result.loads) {
    const before = earlier.map((loads) => loads.filter(({ file }) => file === load.file));
    const tests =
      before.length > 0 ? load.tests.map((it) => withEarlierAttempts(it, before)) : load.tests;
    reporter.add({ ...load, tests }, mayWrite);
  }
  return result;
}

function retriesOf({ executor, group, parts, trial }: Job): number {
  if (!executor.isolates || trial) return 0;
  return group?.mark.retries ?? parts[0]?.file.project.settings.retries ?? 0;
}

/** Chooses where a file loads first. Fails the file if its docblock is wrong. */
function prepareFirstLoad(job: Job, { isolates, executors }: RunContext): Performed {
  const { file } = job.parts[0] as Part;
  try {
    file.readDocblock();
  } catch (error) {
    return { job, loads: [loadResult(file, { errors: [fileError((error as Error).message)] })] };
  }
  if (!isolates || !(file.isIsolated || file.mayHaveMarks)) return { job, loads: [] };
  return {
    job: { ...job, executor: file.isIsolated ? executors.forGroups : executors.forLooking },
    loads: [],
  };
}

/** Fails a group whose marks conflict, with no process. */
function refuseConflict(job: Job, context: RunContext): Performed {
  const conflict = job.group?.conflict;
  const refuse = ({ file, tests }: Part): LoadResult =>
    loadResult(file, {
      tests: tests.map((id) =>
        notRun(id, { lines: [conflict ?? ''] }, contextOf(file, job, context)),
      ),
    });
  return { job, loads: conflict ? job.parts.map(refuse) : [] };
}
