// This clock measures time limits. It stands still while the process is stopped or its container is paused.
import { LONGEST_TIMER } from './platform';
import { dateNow, now, timers } from './unmocked';

const HEARTBEAT = 100;
/** A gap of this many milliseconds between two timer ticks, with no CPU use, means that the process was paused. */
const LEAST_PAUSE = 500;

const { setInterval, clearInterval } = globalThis;
const cpuUsage = process.cpuUsage.bind(process);

/** The pauses of this process. `end` is a `Date.now()` time, and `isKnown` means that the children were paused too. */
const pauses: { end: number; length: number; isKnown: boolean }[] = [];
let paused = 0;
let lastBeat: { at: number; cpu: NodeJS.CpuUsage } | undefined;

export function activeTime(): number {
  if (lastBeat && now() - lastBeat.at > LEAST_PAUSE) {
    const { user, system } = cpuUsage(lastBeat.cpu);
    const length = now() - lastBeat.at - HEARTBEAT / 2 - (user + system) / 1000;
    if (length > LEAST_PAUSE - HEARTBEAT) addPause(length, false);
    beat();
  }
  return now() - paused;
}

export function watchForPauses(): () => void {
  beat();
  const interval = setInterval(() => (activeTime(), beat()), HEARTBEAT).unref();
  return () => {
    clearInterval(interval);
    lastBeat = undefined;
  };
}

/** Calls `stop`, which suspends this process until it is resumed, and records that time as a pause. */
export function asPause(stop: () => void): void {
  activeTime();
  const start = now();
  stop();
  addPause(now() - start, true);
  beat();
}

/** Returns the milliseconds for which this process has been paused since a `Date.now()` time. */
export function pausedSince(date: number, onlyKnown: boolean): number {
  activeTime();
  const counted = pauses.filter(({ end, isKnown }) => end > date && (isKnown || !onlyKnown));
  return counted.reduce((sum, { end, length }) => sum + Math.min(length, end - date), 0);
}

/** Sets a timer that does not count pauses. Returns a function that cancels the timer. */
export function afterActive(delay: number, callback: () => void): () => void {
  const due = activeTime() + delay;
  let timer: NodeJS.Timeout;
  const arm = (left: number): void => {
    timer = timers.setTimeout(
      () => (due - activeTime() > 1 ? arm(due - activeTime()) : callback()),
      Math.min(left, LONGEST_TIMER),
    );
  };
  arm(delay);
  return () => timers.clearTimeout(timer);
}

function beat(): void {
  lastBeat = { at: now(), cpu: cpuUsage() };
}

function addPause(length: number, isKnown: boolean): void {
  paused += length;
  pauses.push({ end: dateNow(), length, isKnown });
}
