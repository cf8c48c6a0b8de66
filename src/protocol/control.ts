// Windows cannot signal a process. So each child there has a control thread, with a pipe of
// its own to the parent, which does on request what a signal would do.

/** The control pipe's file descriptor in a child. A shared worker has jest-worker's channel on 4. */
export const CONTROL_FD = 5;

export type ControlRequest = { type: 'trace' } | { type: 'signal'; signal: NodeJS.Signals };
