/** What a child says about its process. The parent hears these events between jobs too. */
export type ProcessEvent =
  | { type: 'signal-handler'; signal: string; isOn: boolean }
  | { type: 'subprocess'; pid: number; running: boolean }
  /** The process is about to exit. These subprocesses only wait for its input, and are no leaks. */
  | { type: 'idle-subprocesses'; pids: number[] }
  /** `text` is what Node would have printed, and `key` is the same for that warning in any process. */
  | { type: 'node-warning'; key: string; text: string }
  /** `identity` tells the file of a Unix socket from any later file at the same path. */
  | { type: 'socket-file'; file: string; identity: string; isOpen: boolean }
  /** A shared worker that was told to end has had its grace, and is still held open. */
  | { type: 'held-open'; handles: string[] };
