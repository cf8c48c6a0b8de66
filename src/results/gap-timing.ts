import { type Durations, type GapWait, JITTER, type Lack, lengthOf } from '../protocol/gaps';
import type { LoadResult } from './load-result';

const TOO_EARLY = { name: 'work that stock Jest runs after afterAll', source: '' };

/** Adds the times of a load's tests and hooks to the durations of its file. */
export function noteDurations(durations: Durations, { tests, hookTimes }: LoadResult): void {
  const note = (times: Record<number, number>, place: number, time: number): void =>
    void (times[place] = Math.max(times[place] ?? 0, Math.round(time)));
  for (const { id, result } of tests)
    note(durations.tests, id, (result.duration ?? 0) * (result.invocations ?? 1));
  for (const [place, time] of hookTimes) note(durations.hooks, place, time);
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
    const { waited, lacks, used = 0 } = wait;
    const length = lengthOf(wait, durations);
    lag = Math.max(lag + length - waited, 0);
    const cutShort = lacks.filter(({ time }) => lag > Math.max(time, JITTER));
    return used > Math.max(length, leastGap) ? [...cutShort, TOO_EARLY] : cutShort;
  });
}
