// Jest's main thread and the signal thread share their state through memory, since either may be too blocked for messages.

export const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
export type StopSignal = (typeof SIGNALS)[number];

const CELL = {
  /** `isWanted` is 1 while the main thread wants the signal thread to listen. */
  isWanted: 0,
  /** `isListening` is 1 while the signal thread may have a signal handle open. */
  isListening: 1,
  /** `first` is 0 until a signal comes, and then that signal's index in `SIGNALS` plus one. */
  first: 2,
  /** `isCleanedUp` is 1 once the blocked main thread has run its clean-up, so that the signal thread may end the process. */
  isCleanedUp: 3,
  /** Each of these is 1 if the user has a handler for that signal. */
  SIGINT: 4,
  SIGTERM: 5,
  SIGHUP: 6,
} as const;

type Cell = keyof typeof CELL;

export type ThreadMessage =
  { type: 'listening' } | { type: 'first' | 'second' | 'expired'; signal: StopSignal };

/** The name of the symbol on `process` under which the inspector finds the main thread's clean-up function. */
export const CLEAN_UP = 'jest-isolated.cleanUp';

export class SignalMemory {
  constructor(
    readonly cells = new Int32Array(new SharedArrayBuffer(4 * Object.keys(CELL).length)),
  ) {}

  /** The first signal to the process, even if the main thread's event loop has not seen it yet. */
  get first(): StopSignal | undefined {
    return SIGNALS[this.read('first') - 1];
  }

  noteFirst(signal: StopSignal): void {
    Atomics.compareExchange(this.cells, CELL.first, 0, SIGNALS.indexOf(signal) + 1);
  }

  read(cell: Cell): number {
    return Atomics.load(this.cells, CELL[cell]);
  }

  write(cell: Cell, value: number): void {
    // Only a change wakes the other thread, which would otherwise go on as if the value had changed.
    if (Atomics.exchange(this.cells, CELL[cell], value) !== value)
      Atomics.notify(this.cells, CELL[cell]);
  }

  waitWhile(cell: Cell, value: number, limit: number): void {
    Atomics.wait(this.cells, CELL[cell], value, limit);
  }
}
