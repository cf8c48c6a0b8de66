import type { Job, JobResult } from '../../execute/job';
import type { TestFile } from '../../plan/test-file';
import type { SecondRun } from '../../results/gap-timing';
import { type LoadResult, loadResult } from '../../results/load-result';
import {
  failsAlike,
  hasMetAll,
  hasOnlyOwnFailures,
  isCleared,
  isFairControl,
  onlyFailuresOf,
} from '../../results/second-run';
import { verdictOf } from '../../results/verdict';
import type { RunContext } from '../context';

type RunAgain = (job: Job) => Promise<JobResult>;

/** One joint run serves all the groups of a file. */
const jointRuns = new WeakMap<TestFile, Promise<JobResult>>();

/**
 * Keeps the failures of a second run that count. A test that cannot be repeated fails that run whatever its late work does,
 * and a control run then fails alike. A failure of a run with guessed timing must also show in a joint run.
 */
export async function judgeSecondRun(
  { job, loads }: Pick<JobResult, 'job' | 'loads'>,
  runAgain: RunAgain,
  context: RunContext,
): Promise<LoadResult[]> {
  const secondRun = job.secondRun as SecondRun;
  const keepFirst = (reason: string): LoadResult[] => {
    context.run.warnings.once(
      `Tests in ${job.parts[0].file.name} ${reason}. They keep their first results.`,
    );
    return loads.map(({ file, waits }) => loadResult(file, { waits }));
  };
  const isFailed = verdictOf(loads).hasFailed;
  const isOwn = isFailed && loads.every(hasOnlyOwnFailures);
  let isUnsure = isOwn && !hasMetAll(loads, secondRun.sources);
  if (isOwn && !isUnsure) {
    const control = await runAgain({ ...job, secondRun: { ...secondRun, check: 'control' } });
    isUnsure = failsAlike(loads, control.loads);
    if (isUnsure && isFairControl(control.loads, secondRun))
      return keepFirst('failed when they were repeated, though not through unawaited work');
  }
  const joint = isFailed && secondRun.isGuess && (await runJointly(job, runAgain, context));
  if (joint && !context.executors.signal && isCleared(loads, joint.loads))
    return keepFirst(
      'failed in a second run, but not when the whole file then ran in one process, as it does in stock Jest',
    );
  const reason = isUnsure ? 'unsure' : secondRun.reason;
  return loads.map((load) => onlyFailuresOf(load, { ...secondRun, reason }));
}

/** Runs all the tests of a job's file in one fresh process, unless one needs a lock that the job lacks, or has not run. */
function runJointly(
  { parts: [{ file }], group, secondRun }: Job,
  runAgain: RunAgain,
  { executors }: RunContext,
): Promise<JobResult> | undefined {
  const tests = file.runnable([...file.tests.keys()]);
  const mayShare = tests.every((id) => {
    const mark = file.placements[id]?.mark ?? {};
    const hasLocks = (mark.locks ?? []).every((it) => group?.mark.locks?.includes(it));
    const isAllowed = hasLocks && (!mark.exclusive || group?.mark.exclusive);
    return isAllowed && `test ${id}` in file.durations;
  });
  if (mayShare && !jointRuns.has(file)) {
    const joint: SecondRun = { ...(secondRun as SecondRun), check: 'joint' };
    jointRuns.set(
      file,
      runAgain({ executor: executors.forGroups, parts: [{ file, tests }], secondRun: joint }),
    );
  }
  return jointRuns.get(file);
}
