/** An event about a child's process and not about its job. The parent listens for these between jobs too. */
export type ProcessEvent =
  | { type: 'signal-handler'; signal: string; isOn: boolean }
  /** On Windows, the process is about to end itself through `process.kill`. */
  | { type: 'own-signal'; signal: string }
  /** The crash handler is running, and the rest of the channel's data is the crash report. */
  | { type: 'crash' }
  | { type: 'subprocess'; pid: number; running: boolean }
  /** A process warning. `text` is what Node would print, and `key` identifies the same warning across processes. */
  | { type: 'node-warning'; key: string; text: string }
  /** `identity` distinguishes a Unix socket's file from any later file at the same path. */
  | { type: 'socket-file'; file: string; identity: string; isOpen: boolean }
  /** Says when the process counts as stuck. Each such event replaces the last. */
  | { type: 'exit-due'; due?: ExitDue }
  /** The parent has killed a process that native work kept from exiting. The parent makes this event itself. */
  | { type: 'stuck' }
  /** A shared worker was told to exit, and something still holds it open after its grace period. */
  | { type: 'held-open'; handles: string[] };

export interface ExitDue {
  /** The milliseconds within which the process should be gone. */
  within: number;
  /** The code that the process counts as having exited with, if it is killed for being stuck. */
  code: number;
  /** Whether the job has nothing left to run, though the process has not said that it is exiting. */
  endsJob?: boolean;
}

export interface BeforeExit {
  type: 'before-exit';
  pid: number;
  code: number;
  /** The child's running subprocesses. An idle one only waits for the child's input, and is no leak. */
  subprocesses: { pid: number; program: string; isIdle: boolean }[];
}
