// A wait can be too long. Work that has run in it may come after an `afterAll` or the teardown in stock Jest, and fail there.
import type { JestEnvironment } from '@jest/environment';
import { type Duration, JITTER, QUEUED, timeIn, TURN, type Use } from '../../shared/protocol/gaps';
import type { Call, Settled } from '../process/pending-work';
import { isOver, nameOfType, SOCKET, TIMER, type Work } from '../process/work';

/** Matches the types of resource whose delay a test has chosen: timers, subprocesses and threads. */
const DELAY = /^(Timeout|PROCESSWRAP|WORKER)$/;

/** A time that is shorter than any in which the event loop turns. The queued callbacks all run before that turn. */
const ANY_TURN = 0.001;

export interface Teardown {
  /** Whether the environment's teardown drops the timers, as jsdom's does. */
  dropsTimers: boolean;
  /** Whether the teardown may break late work as an `afterAll` can, by closing jsdom's window or a custom environment's database. */
  closesThings: boolean;
}

/** What a load has done in a gap, and since. */
export interface Waited extends Settled {
  /** The work that was still going on when the wait ended. */
  left: Work[];
  /** The sources of the work that has ended in the wait. */
  ended: string[];
  /** Whether late work has logged or loaded a module in the wait, which fails after teardown. */
  needsJest?: boolean;
  /** Whether an event has reached the project's code in the wait. */
  isHeard?: boolean;
  isBeforeAfterAll?: boolean;
  /** The duration of this load's next tests, before any `afterAll`. They would have given the work their time too. */
  own: Duration;
  /** Gives the duration from the wait's end on. */
  sinceEnd?: () => Duration;
}

/** Tells how much of a gap its work has needed to come ahead of whatever could break it, if it has needed any. */
export function findUse(entry: Waited, { dropsTimers, closesThings }: Teardown): Use | undefined {
  const { needsJest, isHeard, isBeforeAfterAll, own, ended, sinceEnd } = entry;
  const hasTurned = Boolean(sinceEnd?.().turning);
  // A test's interval ticks on whatever the wait's length. A fixture's may be cleared before it can run its job.
  const counts = ({ ticker }: Call): boolean =>
    !ticker || (!ticker.isTests && (hasTurned || !isOver(ticker)));
  const calls = [...entry.calls.filter(counts), ...findLaterCalls(entry)];
  const last = calls.at(-1)?.at;
  const isDropped = dropsTimers && calls.every(({ type }) => TIMER.test(type));
  // If the event loop has not turned since the wait, a shorter wait could only have had the timers dropped.
  if (last === undefined || (isDropped && !hasTurned)) return undefined;
  if (!needsJest && !isBeforeAfterAll && (isDropped || !closesThings)) return undefined;
  // A close race is run both ways if the test has asked for the delay. Other quick work is mostly the closing of a socket.
  const isDelayed = calls.some(({ type }) => DELAY.test(type));
  const delay = isDelayed ? last + JITTER : Math.max(last - JITTER, 0);
  // Code that blocks the loop delays every further step of the work, and each step may need two turns.
  const steps = calls.filter(({ type }) => type !== QUEUED);
  const of =
    steps[0] && steps.every((it) => it.isFirstStep && TIMER.test(it.type)) ? 'timed' : 'free';
  const turns = 2 * TURN * (of === 'free' ? steps.length : 1);
  const time = (steps[0] ? delay + turns : ANY_TURN) - timeIn(own, of);
  // A socket that awaits a reply is among the work that has ended, and one that only closes is not.
  const hasReply = ended.some((it) => /\bsocket\b/.test(it));
  const isClosing =
    !isHeard && !needsJest && !hasReply && calls.every(({ type }) => SOCKET.test(type));
  return time > 0 ? { names: namesOf(calls), sources: ended, time, of, isClosing } : undefined;
}

export function namesOf(calls: Call[]): string[] {
  return [...new Set(calls.map(({ type }) => nameOfType(type)))];
}

/** Work that goes on during the load's next tests has had the wait as a head start, and may have needed those tests' time too. */
function findLaterCalls({ waited, left, own }: Waited): Call[] {
  return left.flatMap(({ tracked, kind, dueIn }) =>
    waited > JITTER && tracked?.isTests && kind !== 'open' && dueIn < own.turning
      ? { type: tracked.type, at: waited + own.free, isFirstStep: false }
      : [],
  );
}

export function teardownOf({ constructor, global }: JestEnvironment): Teardown {
  const isBaseClass = Object.getPrototypeOf(constructor) === Function.prototype;
  const isPlainNode = isBaseClass && constructor.name === 'NodeEnvironment';
  return { dropsTimers: 'document' in global, closesThings: !isPlainNode };
}
