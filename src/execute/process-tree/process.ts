import type { ChildProcess } from 'node:child_process';
import type { EventEmitter } from 'node:events';

/** The part of `ChildProcess` that a run needs, which a fork can provide too. */
export type Process = EventEmitter &
  Pick<ChildProcess, 'pid' | 'exitCode' | 'signalCode' | 'stdout' | 'stderr' | 'kill'> & {
    stdio?: readonly unknown[];
  };
