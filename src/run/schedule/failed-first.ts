import type { Job, JobResult } from '../../execute/job';
import { type LoadResult, loadResult } from '../../results/load-result';
import { digestFailure, withNote } from '../../results/test-result';
import { verdictOf } from '../../results/verdict';
import type { FinishedTest } from '../../shared/protocol/events';
import type { RunContext } from '../context';

const PASSED_ALONE =
  'This test passed when it ran alone just before. An earlier test may pollute it, or it may not bear running twice, so the next rerun runs it only once.';

/**
 * Runs a job of a rerun. The tests on record run first, without the job's other tests, and their results stand if all fail
 * as they did before. A pass or another failure may come from the lack of those other tests, so the whole job then runs.
 */
export async function runFailedFirst(
  job: Job,
  run: (job: Job) => Promise<JobResult>,
  { executors, reporter }: RunContext,
): Promise<JobResult> {
  let whole = job;
  const narrow = (it: Job): Job => quickJobOf((whole = it));
  const { discover } = job;
  const first = await run(
    discover ? { ...job, discover: (...args) => narrow(discover(...args)) } : narrow(job),
  );
  if (!first.job.isQuick) return first.job.discover ? { ...first, job } : first;
  if (executors.isAborted || executors.signal || first.loads.every(failsAsBefore)) {
    for (const load of first.loads) reporter.resultOf(load.file).addCoverage(load);
    return { ...first, job: whole };
  }
  // What the file has logged while it loaded is kept, since no later load shows that again.
  for (const { file, sections } of first.loads)
    reporter.add(loadResult(file, { sections: sections.filter(({ id }) => id === -1) }));
  const second = await run({ ...whole, attempt: job.attempt });
  const alone = first.loads.flatMap(({ tests }) => tests);
  const passed = new Set(alone.flatMap(({ id, result }) => (result.status === 'passed' ? id : [])));
  const explain = (test: FinishedTest): FinishedTest =>
    passed.has(test.id) && test.result.status === 'failed'
      ? { ...withNote(test, PASSED_ALONE), passesAlone: true }
      : test;
  return { ...second, loads: second.loads.map((it) => ({ ...it, tests: it.tests.map(explain) })) };
}

function quickJobOf(job: Job): Job {
  const [{ file, tests }, ...others] = job.parts;
  const quick = file.runnable(tests.filter((id) => file.quick?.has(id)));
  const isPart = others.length === 0 && quick.length < file.runnable(tests).length;
  // A test that has no failure on record cannot fail as before.
  if (!isPart || quick.length === 0 || quick.some((id) => !file.quick?.get(id)?.length)) return job;
  return { ...job, parts: [{ file, tests: quick }], isQuick: true, isSplit: true };
}

function failsAsBefore(load: LoadResult): boolean {
  const { file, tests } = load;
  const isKnown = ({ id, result }: FinishedTest): boolean =>
    result.status === 'failed' && Boolean(file.quick?.get(id)?.includes(digestFailure(result)));
  const ran = tests.filter(({ id }) => file.runnable([id]).length > 0);
  return verdictOf([load]).faults.length === 0 && ran.length > 0 && ran.every(isKnown);
}
