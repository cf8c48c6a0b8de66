// What Jest's main thread and the signal thread share. Either may be blocked, so the facts that
// the other cannot wait for are in shared memory.

export const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
export type StopSignal = (typeof SIGNALS)[number];

/** The place of each fact in the shared array. */
export const CELL = {
  /** Holds 1 while the main thread wants the signal thread to listen. */
  isWanted: 0,
  /** Holds 1 while the signal thread may have a signal handle open. */
  isListening: 1,
  /** Holds the first signal's place in `SIGNALS` plus one, or 0 before any signal. */
  first: 2,
  /** Holds 1 once a blocked main thread has cleaned up, and waits for the signal to be raised. */
  isCleanedUp: 3,
  /** Has one bit for each of `SIGNALS`, which is set if the user has a handler for it. */
  handled: 4,
} as const;

export interface ThreadData {
  memory: Int32Array;
  stopTimeout: number;
}

export type ThreadMessage =
  { type: 'listening' } | { type: 'first' | 'second' | 'expired'; signal: StopSignal };

/** The name of the symbol on `process` under which the inspector finds the main thread's clean-up. */
export const CLEAN_UP = 'jest-isolated.cleanUp';

export function firstSignal(memory: Int32Array): StopSignal | undefined {
  return SIGNALS[Atomics.load(memory, CELL.first) - 1];
}

/** Does nothing if a signal has been noted already. */
export function noteFirstSignal(memory: Int32Array, signal: StopSignal): void {
  Atomics.compareExchange(memory, CELL.first, 0, SIGNALS.indexOf(signal) + 1);
}

export function bitOf(signal: StopSignal): number {
  return 1 << SIGNALS.indexOf(signal);
}
