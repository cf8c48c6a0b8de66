import { constants } from 'node:os';
import { tryOr } from '../../shared/system/fallback';
import { loadKoffi } from '../../shared/system/koffi';
import { IS_WINDOWS } from '../../shared/system/platform';
import { reachable } from '../../shared/system/reachable';
import { linux } from '../process-tree/linux';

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

/**
 * Ends this process from any thread, whatever its main thread does. Linux drops the SIGKILL that a container's pid 1 sends
 * to itself, so that process exits through the C library.
 */
export function killSelf(signal: NodeJS.Signals): void {
  process.kill(process.pid, 'SIGKILL');
  if (process.pid !== 1) return;
  try {
    loadKoffi().load(null).func('void _exit(int)')(128 + constants.signals[signal]);
  } catch {
    // Without koffi, ending the subprocesses frees a main thread that waits for one, and that thread then exits.
    const all = linux.list([]);
    const childrenOf = (pid: number): number[] =>
      all.flatMap((it) => (it.parent === pid ? it.pid : []));
    for (const pid of reachable(childrenOf(1), childrenOf))
      tryOr(false, () => process.kill(pid, 'SIGKILL'));
  }
}
