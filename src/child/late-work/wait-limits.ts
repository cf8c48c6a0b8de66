// The rules for how long a wait for late work lasts, and for which work it goes on.
import {
  durationOf,
  type GapWait,
  type HookWait,
  itemsOf,
  JITTER,
  timeIn,
  warmDurationOf,
} from '../../shared/protocol/gaps';
import type { ProjectSetup, Selection } from '../../shared/protocol/job';
import type { Work } from '../process/work';

/** The milliseconds for which a wait may last, for each of the reasons to wait. */
export interface Limits {
  /** The time for any work that has had no wait yet. */
  least: number;
  /** The time that the gap's tests are known to take, which all the work gets that can finish by itself. */
  known: number;
  /** The time for work that would keep Node alive. In the file's last gap, that work is sure to get `grace`. */
  lasting: number;
  /** The time for the ticks of a fixture's timers in a gap of unknown length. Such a wait costs less than a second run. */
  tick: number;
  /** In a second run, the gap's whole length. After `known`, the process blocks as the gap's synchronous end does. */
  whole?: number;
}

interface Place extends Pick<GapWait, 'gap' | 'waited'> {
  /** Whether any code has run since the last wait. */
  isFirstWait: boolean;
  /** The time that follows the file if this is its last gap, and otherwise 0. */
  grace: number;
}

export const NO_LIMITS: Limits = { least: 0, known: 0, lasting: 0, tick: 0 };
const TICK_LIMIT = 1000;

export function limitsInGap(
  { gap, waited, isFirstWait, grace }: Place,
  { durations = {}, secondRun }: Selection,
  { leakTimeout, leastGap }: ProjectSetup,
): Limits {
  const took = (secondRun?.isGuess ? warmDurationOf : durationOf)(gap, durations);
  if (secondRun) {
    const { wait } = secondRun;
    // A wait for only the sure time ends a little early, so that a close race goes the other way.
    const known = timeIn(took, wait) - waited - (wait === 'turning' ? 0 : JITTER);
    return { ...NO_LIMITS, least: isFirstWait ? leastGap : 0, known, whole: took.total - waited };
  }
  return {
    least: isFirstWait ? leakTimeout : 0,
    known: took.total - waited,
    lasting: grace - waited,
    tick: itemsOf(gap).every((it) => it in durations) ? 0 : TICK_LIMIT - waited,
  };
}

/** The work gets twice the time that it had in the run before, since the machine may be busier now. */
export function limitsBeforeHooks({ time }: HookWait): Limits {
  const known = 2 * (time + JITTER);
  return { least: known, known, lasting: 0, tick: known + TICK_LIMIT };
}

/** Whether a wait that has lasted for `waited` milliseconds goes on for some work. */
export function isAwaited(
  work: Work,
  waited: number,
  { least, known, lasting, tick, whole }: Limits,
  { isShared, outlivesTeardown }: Record<'isShared' | 'outlivesTeardown', boolean>,
): boolean {
  const due = waited + Math.max(work.dueIn, 0);
  const isTick = work.kind === 'poll' || work.tracked?.hasJob;
  if (isTick ? due <= Math.max(least, tick) : !work.isGivenUp && due <= least) return true;
  if (isShared) return false;
  // A second run waits out the whole gap, so that a timer that is due after the gap fires when it would in stock Jest.
  if (whole !== undefined) return waited <= known;
  // An open handle gets the gap's time only in a second run, since it is idle if a hook goes on to close it.
  if (work.kind === 'open') return false;
  return due <= known || (due <= lasting && outlivesTeardown);
}
