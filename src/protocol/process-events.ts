/** What a child says about its process. The parent hears these events between jobs too. */
export type ProcessEvent =
  | { type: 'signal-handler'; signal: string; isOn: boolean }
  /** On Windows, the process is about to end itself through `process.kill`. */
  | { type: 'own-signal'; signal: string }
  /** The crash handler is running, and all that follows on the channel is its report. */
  | { type: 'crash' }
  | { type: 'subprocess'; pid: number; running: boolean }
  /** `text` is what Node would have printed, and `key` is the same for that warning in any process. */
  | { type: 'node-warning'; key: string; text: string }
  /** `identity` tells the file of a Unix socket from any later file at the same path. */
  | { type: 'socket-file'; file: string; identity: string; isOpen: boolean }
  /** A shared worker that was told to end has had its grace, and is still held open. */
  | { type: 'held-open'; handles: string[] };

/** A child's last question, as it is about to exit. */
export interface Leaving {
  type: 'leaving';
  pid: number;
  /** The code that the child is exiting with. */
  code: number;
  /** The child's running subprocesses. An idle one only waits for the child's input, and is no leak. */
  subprocesses: { pid: number; program: string; isIdle: boolean }[];
}
