import {
  durationOf,
  type Durations,
  type GapWait,
  type Item,
  JITTER,
  NO_TIME,
  type SecondTiming,
  timeIn,
  warmDurationOf,
} from '../shared/protocol/gaps';
import type { LoadResult } from './load-result';

/** A further run of a job whose late work has not had stock Jest's timing. */
export interface SecondRun extends SecondTiming {
  /** The work was cut short, ran ahead of an `afterAll`, or ran while no hook was listening. */
  reason: 'cut short' | 'early' | 'unheard';
  /** The user's words for each kind of that work. */
  names: string[];
  sources: string[];

  /** The run that follows if this one passes. The two cannot run at once, since they may use the same ports and files. */
  next?: SecondRun;

  /**
   * Present in the runs that follow a failed second run, and have no long wait. A control run shows if repeating alone
   * fails the tests. A joint run has all the file's tests in one process, and shows if stock Jest would have the failure.
   */
  check?: 'control' | 'joint';
}

/** Adds the times of a load's tests and hooks to the durations of its file. */
export function noteDurations(durations: Durations, load: LoadResult): void {
  const note = (item: Item, total = 0): void => {
    const ofSteps = load.durations[item] ?? NO_TIME;
    const took = { ...ofSteps, total: Math.max(total, ofSteps.total) };
    const known = durations[item];
    const loads = [...new Set([...(known?.loads ?? []), load.tests[0]?.id ?? -1])];
    durations[item] = { ...(known && known.total > took.total ? known : took), loads };
  };
  for (const item of Object.keys(load.durations)) note(item as Item);
  // A test's own result has the time between its steps too, and the time of a step that a death has ended.
  for (const { id, result } of load.tests) note(`test ${id}`, result.duration ?? 0);
}

/**
 * Plans the runs for the late work that could have come to another end in stock Jest than in loads with these waits.
 * Work that was cut short gets its run first and alone, unless it `hasHadTime`, since only that run shows all of the work.
 */
export function planSecondRuns(
  loads: readonly (readonly GapWait[])[],
  durations: Durations,
  { leastGap = 0, hasHadTime = false },
): SecondRun | undefined {
  const mistimed = loads.flatMap((waits) => findMistimed(waits, durations, leastGap));
  const runFor = (reason: SecondRun['reason'], next?: SecondRun): SecondRun | undefined => {
    const all = mistimed.filter((it) => it.reason === reason);
    const wait = (all.find((it) => it.wait === 'free') ?? all[0])?.wait;
    if (!wait) return next;
    const names = [...new Set(all.flatMap((it) => it.names))].sort();
    const hookWaits = all.flatMap((it) => it.hookWaits ?? []);
    const sources = all.flatMap((it) => it.sources);
    return { reason, names, sources, wait, hookWaits, next, isGuess: all.some((it) => it.isGuess) };
  };
  return (hasHadTime ? undefined : runFor('cut short')) ?? runFor('unheard', runFor('early'));
}

function findMistimed(
  waits: readonly GapWait[],
  durations: Durations,
  leastGap: number,
): SecondRun[] {
  // `lag` is the most by which stock Jest's clock gets ahead of the load's, from the start of a gap on.
  let lag = 0;
  return waits.toReversed().flatMap(({ gap, waited, lacks, use, unheard }) => {
    const took = durationOf(gap, durations);
    lag = Math.max(lag + took.total - waited, 0);
    const runs = lacks
      .filter(({ time }) => lag > Math.max(time, JITTER))
      .map(({ name, source }): SecondRun => ({
        reason: 'cut short',
        names: [name],
        sources: [source],
        wait: 'turning',
      }));
    const sure = use && !use.isClosing ? warmDurationOf(gap, durations) : took;
    if (use && use.time > Math.max(timeIn(sure, use.of), leastGap)) {
      const { names, sources, time, of } = use;
      runs.push({ reason: 'early', names, sources, wait: of, isGuess: time <= timeIn(took, of) });
    }
    if (unheard) runs.push({ ...unheard, reason: 'unheard', wait: 'turning', isGuess: true });
    return runs;
  });
}
