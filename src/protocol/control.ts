// Windows cannot signal a process. There each child has a control thread, which does on request what
// a signal would do, and has a pipe of its own to the parent.

/** The control pipe's file descriptor in a child. A shared worker has jest-worker's channel on 4. */
export const CONTROL_FD = 5;

export type ControlRequest =
  /** The thread answers with the main thread's frames. */
  | { type: 'trace' }
  /** The main thread runs its handlers for the signal. */
  | { type: 'signal'; signal: NodeJS.Signals };
