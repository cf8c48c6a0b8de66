// This file keeps the time for which a template has waited out of a fork's `process.uptime()` and `performance.now()`.
import { addressOf, wordsAt } from '../../shared/system/libc';
import { hrtime } from '../../shared/system/unmocked';
import { isSpy, makeSpy } from './spies';

/** The two variables in which Node keeps the process's start, in nanoseconds of the monotonic clock. */
const starts = [
  '_ZN4node11per_process15node_start_timeE',
  '_ZN4node11performance25performance_process_startE',
].map((symbol) => wordsAt(addressOf(symbol), 1));

/** The milliseconds by which the start has moved. */
let skipped = 0;

/** Call this as a process becomes a template. Each fork calls the returned function, and its uptime goes on from here. */
export function pauseUptime(): () => void {
  const pausedAt = hrtime();
  return () => {
    const wait = hrtime() - pausedAt;
    for (const start of starts) start[0] = (start[0] as bigint) + wait;
    skipped += Number(wait) / 1e6;
  };
}

/** Makes a realm's `performance.timeOrigin` move with the start, so that its sum with `performance.now()` is still the time. */
export function moveTimeOrigin(performance: object | undefined): void {
  const prototype = performance && Reflect.getPrototypeOf(performance);
  const real = prototype && Reflect.getOwnPropertyDescriptor(prototype, 'timeOrigin')?.get;
  if (!prototype || !real || isSpy(real)) return;
  const before = skipped;
  const get = makeSpy(real, {
    apply: (_, self): number => (Reflect.apply(real, self, []) as number) + skipped - before,
  });
  Reflect.defineProperty(prototype, 'timeOrigin', { get });
}
