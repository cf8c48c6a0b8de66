// A clock for limits, which stands still while this process is stopped or its container is paused.
import { now, timers } from './unmocked';

const BEAT = 100;
/** A silence of this many milliseconds, with no work done in it, is a pause. */
const LEAST_PAUSE = 500;

const { setInterval, clearInterval } = globalThis;
const cpuUsage = process.cpuUsage.bind(process);
const dateNow = Date.now.bind(Date);

/** `end` is by the calendar, which children share. `isKnown` if the children were stopped too. */
const pauses: { end: number; length: number; isKnown: boolean }[] = [];
let paused = 0;
let lastBeat: { at: number; cpu: NodeJS.CpuUsage } | undefined;

/** Milliseconds, less the pauses. */
export function activeTime(): number {
  if (lastBeat && now() - lastBeat.at > LEAST_PAUSE) {
    const { user, system } = cpuUsage(lastBeat.cpu);
    const length = now() - lastBeat.at - BEAT / 2 - (user + system) / 1000;
    if (length > LEAST_PAUSE - BEAT) addPause(length, false);
    beat();
  }
  return now() - paused;
}

/** Watches for pauses, until the function that it returns is called. */
export function watchForPauses(): () => void {
  beat();
  const interval = setInterval(() => (activeTime(), beat()), BEAT).unref();
  return () => {
    clearInterval(interval);
    lastBeat = undefined;
  };
}

/** For a call that stops this process, and returns when it goes on. */
export function asPause(stop: () => void): void {
  activeTime();
  const start = now();
  stop();
  addPause(now() - start, true);
  beat();
}

/** Milliseconds of pause since a date. */
export function pausedSince(date: number, onlyKnown: boolean): number {
  activeTime();
  const counted = pauses.filter(({ end, isKnown }) => end > date && (isKnown || !onlyKnown));
  return counted.reduce((sum, { end, length }) => sum + Math.min(length, end - date), 0);
}

/** A timer on this clock. Returns a function that cancels it. */
export function afterActive(delay: number, callback: () => void): () => void {
  const due = activeTime() + delay;
  let timer: NodeJS.Timeout;
  const arm = (left: number): void => {
    timer = timers.setTimeout(
      () => (due - activeTime() > 1 ? arm(due - activeTime()) : callback()),
      Math.min(left, 2 ** 31 - 1),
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
