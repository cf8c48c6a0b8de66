/** An event about a child's process and not about its job. The parent listens for these between jobs too. */
export type ProcessEvent =
  | { type: 'signal-handler'; signal: string; isOn: boolean }
  /** On Windows, the process is about to end itself through `process.kill`. */
  | { type: 'own-signal'; signal: string }
  /** The crash handler is running, and all that follows on the channel is its report. */
  | { type: 'crash' }
  | { type: 'subprocess'; pid: number; running: boolean }
  /** `text` is the warning as Node would print it, and `key` is the same for that warning in any process. */
  | { type: 'node-warning'; key: string; text: string }
  /** `identity` tells the file of a Unix socket from any later file at the same path. */
  | { type: 'socket-file'; file: string; identity: string; isOpen: boolean }
  /** A shared worker was told to exit, and something still holds it open after its grace period. */
  | { type: 'held-open'; handles: string[] };

/** A child's last question, which it asks as it is about to exit. */
export interface BeforeExit {
  type: 'before-exit';
  pid: number;
  code: number;
  /** The child's running subprocesses. An idle one only waits for the child's input, and is no leak. */
  subprocesses: { pid: number; program: string; isIdle: boolean }[];
}
