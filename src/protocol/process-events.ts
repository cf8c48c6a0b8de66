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
  /** A shared worker was told to exit, and something still holds it open after its grace period. */
  | { type: 'held-open'; handles: string[] };

export interface BeforeExit {
  type: 'before-exit';
  pid: number;
  code: number;
  /** The child's running subprocesses. An idle one only waits for the child's input, and is no leak. */
  subprocesses: { pid: number; program: string; isIdle: boolean }[];
}
