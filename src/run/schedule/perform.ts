import type { Job, JobResult } from '../../execute/job';
import type { Slot } from '../../execute/slots';
import type { Part } from '../../plan/group';
import type { TestFile } from '../../plan/test-file';
import { notRun } from '../../results/judge';
import { fileError, type LoadResult, loadResult } from '../../results/load-result';
import { failuresOf, withEarlierAttempts, withStandingFailures } from '../../results/retries';
import { verdictOf } from '../../results/verdict';
import { contextOf, type RunContext } from '../context';
import { Attempt } from './attempt';
import { runFailedFirst } from './failed-first';
import { judgeSecondRun } from './judge-second-run';

type Performed = Pick<JobResult, 'job' | 'loads' | 'idleDeath'>;

export async function perform(given: Job, slot: Slot, context: RunContext): Promise<Performed> {
  const { executors, reporter } = context;
  const earlier: (readonly LoadResult[])[] = [];
  const isFinal = (job: Job): boolean => earlier.length >= retriesOf(job, context);
  const isRerun = Boolean(context.flags.rerun) && !given.secondRun;
  let result = given.discover ? prepareFirstLoad(given, context) : refuseConflict(given, context);
  const attempt = (job: Job): Promise<JobResult> => new Attempt(job, slot, context, isFinal).run();
  for (let isSettled = result.loads.length > 0; !isSettled;) {
    const job = { ...result.job, attempt: earlier.length + 1 };
    result = await (isRerun ? runFailedFirst(job, attempt, context) : attempt(job));
    if (given.secondRun)
      result = { ...result, loads: await judgeSecondRun(result, attempt, context) };
    if (executors.isAborted) return { job: result.job, loads: [] };
    isSettled =
      !verdictOf(result.loads).hasFailed ||
      isFinal(result.job) ||
      Boolean(context.isBailing?.() || executors.signal);
    if (!isSettled) earlier.push(result.loads);
  }
  if (given.secondRun) {
    for (const load of earlier.flat())
      reporter.add(loadResult(load.file, { retried: failuresOf(load) }));
    for (const load of result.loads) reporter.add(load);
    return result;
  }

  if (!executors.signal)
    result = { ...result, loads: withStandingFailures(result.loads, earlier.flat()) };

  const hasResult = (file: TestFile, id: number): boolean =>
    result.loads.some((load) => load.file === file && load.tests.some((test) => test.id === id));
  for (const load of earlier.flat()) {
    const { file, sections } = load;
    // An earlier attempt's result is kept if the test is skipped, or if a signal stopped the retry before the test had a result.
    const kept = load.tests.filter(
      ({ id }) => file.runnable([id]).length === 0 || (executors.signal && !hasResult(file, id)),
    );
    const retriedFaults = load.tests.length === 0 ? verdictOf([load]).faults : [];
    const retried = failuresOf(load);
    reporter.add(loadResult(file, { tests: kept, sections, retried, retriedFaults }));
  }
  const mayWrite = retriesOf(result.job, context) === 0 || !verdictOf(result.loads).hasFailed;
  for (const load of result.loads) {
    const before = earlier.map((loads) => loads.filter(({ file }) => file === load.file));
    const tests =
      before.length > 0 ? load.tests.map((it) => withEarlierAttempts(it, before)) : load.tests;
    reporter.add({ ...load, tests }, mayWrite);
  }
  return result;
}

function retriesOf({ executor, group, parts, trial }: Job, { flags }: RunContext): number {
  if (!executor.isolates || trial || flags.repeat) return 0;
  return group?.mark.retries ?? parts[0].file.project.settings.retries;
}

function prepareFirstLoad(job: Job, { isolates, executors }: RunContext): Performed {
  const { file } = job.parts[0];
  try {
    file.readDocblock();
  } catch (error) {
    return { job, loads: [loadResult(file, { errors: [fileError((error as Error).message)] })] };
  }
  if (!isolates || !(file.isIsolated || file.mayHaveMarks)) return { job, loads: [] };
  return {
    job: { ...job, executor: file.isIsolated ? executors.forGroups : executors.forDiscovery },
    loads: [],
  };
}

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
