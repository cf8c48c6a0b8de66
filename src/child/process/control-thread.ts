import type * as Threads from 'node:worker_threads';

/** Starts the control thread on Windows. Without that thread, a hang shows no line and a signal reaches no handler. */
export function startControlThread(): void {
  try {
    const { Worker } = module.require('node:worker_threads') as typeof Threads;
    const options = { execArgv: [], env: {}, stdout: true, stderr: true };
    new Worker(require.resolve('./control-thread-main'), options)
      .on('message', (signal: NodeJS.Signals) => process.emit(signal, signal))
      .on('error', () => {})
      .unref();
  } catch {
    // The child runs without a control thread where none can start, as under Node's permission model.
  }
}
