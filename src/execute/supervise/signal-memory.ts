// Jest's main thread and the signal thread share their state through memory, since either may be too blocked for messages.

export const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
export type StopSignal = (typeof SIGNALS)[number];

export const CELL = {
  /** `isWanted` is 1 while the main thread wants the signal thread to listen. */
  isWanted: 0,
  /** `isListening` is 1 while the signal thread may have a signal handle open. */
  isListening: 1,
  /** `first` is 0 until a signal comes, and then that signal's index in `SIGNALS` plus one. */
  first: 2,
  /** `isCleanedUp` is 1 once the blocked main thread has run its clean-up, so that the signal thread may end the process. */
  isCleanedUp: 3,
  /** `handled` has one bit for each of `SIGNALS`, which is set if the user has a handler for that signal. */
  handled: 4,
} as const;

export interface ThreadData {
  memory: Int32Array;
  stopTimeout: number;
}

export type ThreadMessage =
  { type: 'listening' } | { type: 'first' | 'second' | 'expired'; signal: StopSignal };

/** The name of the symbol on `process` under which the inspector finds the main thread's clean-up function. */
export const CLEAN_UP = 'jest-isolated.cleanUp';

export function firstSignal(memory: Int32Array): StopSignal | undefined {
  return SIGNALS[Atomics.load(memory, CELL.first) - 1];
}

export function noteFirstSignal(memory: Int32Array, signal: StopSignal): void {
  Atomics.compareExchange(memory, CELL.first, 0, SIGNALS.indexOf(signal) + 1);
}

export function bitOf(signal: StopSignal): number {
  return 1 << SIGNALS.indexOf(signal);
}
