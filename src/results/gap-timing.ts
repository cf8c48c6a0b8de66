import {
  durationOf,
  type Durations,
  type GapWait,
  type Item,
  JITTER,
  NO_TIME,
  type SecondWait,
  timeIn,
} from '../protocol/gaps';
import type { LoadResult } from './load-result';

export interface Mistimed {
  /** The user's words for the work. */
  name: string;
  sources: string[];
  /** The wait that would give the work the timing that it has not had. */
  wait: SecondWait;
}

/** Adds the times of a load's tests and hooks to the durations of its file. */
export function noteDurations(durations: Durations, load: LoadResult): void {
  const note = (item: Item, total = 0): void => {
    const ofSteps = load.durations[item] ?? NO_TIME;
    const took = { ...ofSteps, total: Math.max(total, ofSteps.total) };
    if (took.total >= (durations[item]?.total ?? 0)) durations[item] = took;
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
): Mistimed[] {
  // `lag` is the most by which stock Jest's clock gets ahead of the load's, from the start of a gap on.
  let lag = 0;
  return waits.toReversed().flatMap(({ gap, waited, lacks, use }) => {
    const took = durationOf(gap, durations);
    lag = Math.max(lag + took.total - waited, 0);
    const cutShort = lacks
      .filter(({ time }) => lag > Math.max(time, JITTER))
      .map(({ name, source }): Mistimed => ({ name, sources: [source], wait: 'turning' }));
    if (!use || use.time <= Math.max(timeIn(took, use.of), leastGap)) return cutShort;
    return [...cutShort, { name: use.name, sources: use.sources, wait: use.of }];
  });
}
