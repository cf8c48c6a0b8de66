import type { ChildProcess } from 'node:child_process';
import type { EventEmitter } from 'node:events';

/** As much of a ChildProcess as a run needs. */
export type Process = EventEmitter &
  Pick<ChildProcess, 'pid' | 'exitCode' | 'signalCode' | 'stdout' | 'stderr' | 'kill'> & {
    stdio?: readonly unknown[];
  };
