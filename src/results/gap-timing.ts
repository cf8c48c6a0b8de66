import {
  durationOf,
  type Durations,
  type GapWait,
  type Item,
  JITTER,
  type Lack,
} from '../protocol/gaps';
import type { LoadResult } from './load-result';

/** Adds the times of a load's tests and hooks to the durations of its file. */
export function noteDurations(durations: Durations, load: LoadResult): void {
  const note = (item: Item, total = 0): void => {
    const { total: ofSteps = 0, turning = 0 } = load.durations[item] ?? {};
    if (Math.max(total, ofSteps) >= (durations[item]?.total ?? 0))
      durations[item] = { total: Math.max(total, ofSteps), turning };
  };
  for (const item of Object.keys(load.durations)) note(item as Item);
  // A test's own result has the time between its steps too, and the time of a step that a death has ended.
  for (const { id, result } of load.tests) note(`test ${id}`, result.duration ?? 0);
}

/**
 * Lists the late work that could have come to another end in stock Jest than in a load with these waits.
 * That is so if stock Jest would have let the work get further, or would have torn the file down before the work ran.
 */
export function findMistimed(
  waits: readonly GapWait[],
  durations: Durations,
  leastGap: number,
): Omit<Lack, 'time'>[] {
  // `lag` is the most by which stock Jest's clock gets ahead of the load's, from the start of a gap on.
  let lag = 0;
  return waits.toReversed().flatMap((wait) => {
    const { gap, waited, lacks, used = 0, usedBy = [] } = wait;
    const { total, turning } = durationOf(gap, durations);
    lag = Math.max(lag + total - waited, 0);
    const cutShort = lacks.filter(({ time }) => lag > Math.max(time, JITTER));
    const name = `${usedBy.join(' or ') || 'work'} that stock Jest may run after afterAll`;
    return used > Math.max(turning, leastGap) ? [...cutShort, { name, source: '' }] : cutShort;
  });
}
