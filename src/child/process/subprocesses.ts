// A library such as esbuild keeps an unreferenced subprocess that waits for input, and exits when
// that input closes. Such a subprocess is idle, and is no leak.
import type { ChildProcess } from 'node:child_process';
import type { Link } from '../../shared/protocol/events';
import { handleOf } from '../../shared/system/internals';
import { IS_WINDOWS } from '../../shared/system/platform';

// `process.pid` is saved at load, because tests may mock it. A fork would make it stale, but it is only used on Windows.
const { pid } = process;
const running = new Set<ChildProcess>();

export function noteSubprocess(subprocess: ChildProcess, isRunning: boolean): void {
  running[isRunning ? 'add' : 'delete'](subprocess);
}

/** Counts the pipes to the stdin of idle subprocesses. Node lists those pipes, though they hold nothing open. */
export function countIdlePipes(): number {
  return findIdle().filter(({ stdin }) => isReferenced(stdin)).length;
}

/**
 * Reports the running subprocesses to the parent before this process exits. After the exit, the descendants of idle
 * subprocesses would look like leaks, and Windows would have killed the leaked subprocesses.
 */
export function askBeforeExit(link: Link): void {
  if (!IS_WINDOWS && findIdle().length === 0) return;
  const subprocesses = [...running].map((it) => ({
    pid: it.pid as number,
    program: it.spawnfile,
    isIdle: isIdleSubprocess(it),
  }));
  link.ask({ type: 'before-exit', pid, code: Number(process.exitCode ?? 0) >>> 0, subprocesses });
}

function findIdle(): ChildProcess[] {
  return [...running].filter(isIdleSubprocess);
}

export function isIdleSubprocess(subprocess: ChildProcess): boolean {
  return !isReferenced(subprocess) && Boolean(subprocess.stdin?.writable || subprocess.connected);
}

function isReferenced(owner: object | null): boolean {
  return Boolean(handleOf(owner)?.hasRef?.());
}
