import { constants } from 'node:os';
import { loadKoffi } from '../system/koffi';
import { IS_WINDOWS } from '../system/platform';

/** Windows takes this pseudo-handle to mean the calling process. */
const OWN_PROCESS = -1;

/**
 * Returns a function with which any thread can end this process as `signal` would. On Windows, `process.kill`
 * gives exit code 1, so the function uses koffi there, and does nothing without koffi.
 */
export function prepareEndBy(signal: NodeJS.Signals): () => void {
  if (!IS_WINDOWS) return () => process.kill(process.pid, signal);
  try {
    const kernel = loadKoffi().load('kernel32.dll');
    const terminate = kernel.func('int __stdcall TerminateProcess(intptr_t, uint32_t)');
    return () => void terminate(OWN_PROCESS, 128 + constants.signals[signal]);
  } catch {
    return () => {};
  }
}
