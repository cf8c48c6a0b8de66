// Windows cannot signal a process. So each child there has a control thread, with a pipe of
// its own to the parent, which does on request what a signal would do.

/** The file descriptor of a child's control pipe on Windows. Descriptor 4 is taken by jest-worker in a shared worker. */
export const CONTROL_FD = 5;

export type ControlRequest = { type: 'trace' } | { type: 'signal'; signal: NodeJS.Signals };
