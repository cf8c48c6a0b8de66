import type { Job } from '../../execute/job';
import { KILL_DELAY } from '../../execute/supervise/watchdog';
import { launchFor, type Part, processTitle } from '../../plan/group';
import { findCasesToCheck } from '../../plan/match';
import type { SecondRun } from '../../results/gap-timing';
import type { Tree } from '../../shared/protocol/events';
import { type Durations, NO_TIME } from '../../shared/protocol/gaps';
import type { SelectedTest, Selection } from '../../shared/protocol/job';
import { LONGEST_TIMER } from '../../shared/system/platform';

/** Selects a job's tests from those that a load has declared. Throws if they differ from those of the first load. */
export function select(job: Job, { file, tests }: Part, tree: Tree, spent: number): Selection {
  const { executor, group, reportOnly = [], isSplit, secondRun, trial } = job;
  const withMark = (test: SelectedTest): SelectedTest => {
    if (group && !trial) {
      const { timeout } = group.mark;
      // Jest's timeout is set later than the group's limit, so that the two never race to report the same hang.
      return { ...test, timeout: timeout && Math.min(timeout + KILL_DELAY, LONGEST_TIMER) };
    }
    const mark = file.placements[test.id]?.mark;
    if (!mark) return test;
    const env = executor.isolates && group ? undefined : launchFor(file.project, mark).env;
    return { ...test, timeout: mark.timeout, env };
  };
  const length = trial ? undefined : (group?.mark.timeout ?? group?.project.settings.timeout);
  const selected = file.select(tests, tree, Boolean(file.project.globalConfig.randomize));
  const runs = ({ id, index }: SelectedTest): boolean =>
    file.tests[id]?.status === 'run' || tree.tests[index]?.status === 'run';
  return {
    tests: [
      ...selected.map(withMark),
      ...reportOnly.map((id) => ({ id, index: id, reportOnly: true })),
    ],
    wanted: selected.filter(runs).map(({ id }) => id),
    exact: Boolean(trial),
    budget: length === undefined ? undefined : { length, spent },
    isSplit,
    secondRun: secondRun?.check ? undefined : secondRun,
    cases: trial ? undefined : findCasesToCheck(file.tree ?? tree, tree, tests),
    durations: trial ? undefined : durationsFor(file.durations, secondRun),
    isMarked: file.hasMark(tests),
    title: executor.isolates && group ? processTitle(group) : undefined,
  };
}

/** A control run of work that was cut short gets empty gaps, since the wait in a gap of unknown length may be long. */
function durationsFor(durations: Durations, secondRun?: SecondRun): Durations | undefined {
  if (!secondRun?.check) return durations;
  if (secondRun.reason !== 'cut short') return undefined;
  return Object.fromEntries(Object.keys(durations).map((item) => [item, NO_TIME]));
}
