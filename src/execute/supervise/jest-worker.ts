import type { ChildProcess, ForkOptions } from 'node:child_process';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { END_OF_WORKER } from '../../shared/jest/internals';
import { jestPackage } from '../../shared/jest/packages';
import type { WorkerMethods } from '../../shared/protocol/job';

export type Worker = WorkerMethods & { end(): void };

/** Starts a jest-worker with one process, and turns off jest-worker's own handling of that process's death. */
export function startWorker(forkOptions: ForkOptions): { worker: Worker; process: ChildProcess } {
  // jest-worker does not expose its process, but Node announces each new one on a diagnostics channel.
  let announced: ChildProcess | undefined;
  const onProcess = (message: unknown): void => {
    announced = (message as { process: ChildProcess }).process.on('error', () => {});
  };
  subscribe('child_process', onProcess);
  try {
    const worker = new (jestPackage('jest-worker').Worker)(require.resolve('../../child/worker'), {
      exposedMethods: ['runJob', 'compile'],
      forkOptions: { ...forkOptions, serialization: 'json' },
      maxRetries: 0,
      numWorkers: 1,
    });
    const { runJob, compile } = worker as unknown as WorkerMethods;
    const child = release(announced as ChildProcess);
    // jest-worker's `end` is not used, since it kills a slow worker, and that kill would be reported as a death.
    return {
      worker: { runJob, compile, end: () => void child.send(END_OF_WORKER, () => {}) },
      process: child,
    };
  } finally {
    unsubscribe('child_process', onProcess);
  }
}

function release(child: ChildProcess): ChildProcess {
  // jest-worker's listeners are removed, because they keep all of stderr in memory.
  for (const stream of [child.stdout, child.stderr]) stream?.unpipe().removeAllListeners('data');
  // Every exit is passed to jest-worker as a clean one, or jest-worker would start a replacement that nothing watches.
  const listeners = child.listeners('exit') as ((code: number, signal: null) => void)[];
  child.removeAllListeners('exit');
  child.once('exit', () => listeners.forEach((listener) => listener(0, null)));
  return child;
}
