import type * as Threads from 'node:worker_threads';

/** Starts the control thread. If no thread can start, a hang has no line and a handler no signal. */
export function startControlThread(): void {
  try {
    const { Worker } = module.require('node:worker_threads') as typeof Threads;
    // The thread takes none of the user's flags, such as `--require`.
    const options = { execArgv: [], env: {}, stdout: true, stderr: true };
    new Worker(require.resolve('./control-thread-main'), options)
      .on('message', (signal: NodeJS.Signals) => process.emit(signal, signal))
      .on('error', () => {})
      .unref();
  } catch {
    // Node's permission model forbids threads, for one.
  }
}
