// A library such as esbuild keeps an unreferenced subprocess that waits for input, and exits when
// that input closes. Such a subprocess is idle, and is no leak.
import type { ChildProcess } from 'node:child_process';
import type { Link } from '../../protocol/events';

const running = new Set<ChildProcess>();

export function noteSubprocess(subprocess: ChildProcess, isRunning: boolean): void {
  running[isRunning ? 'add' : 'delete'](subprocess);
}

/** Counts the pipes to the stdin of idle subprocesses. Node lists them, though they hold nothing open. */
export function countIdlePipes(): number {
  return findIdle().filter(({ stdin }) => isReferenced(stdin)).length;
}

/**
 * Has the parent end the idle subprocesses while this process still holds their input open. Later
 * they would be exiting by themselves, and their descendants could not be told from leaks.
 */
export function endIdleSubprocesses(link: Link): void {
  const pids = findIdle().flatMap(({ pid }) => pid ?? []);
  if (pids.length === 0) return;
  link.emit({ type: 'idle-subprocesses', pids });
  link.ask({ type: 'flush' });
}

function findIdle(): ChildProcess[] {
  return [...running].filter((it) => !isReferenced(it) && (it.stdin?.writable || it.connected));
}

function isReferenced(owner: object | null): boolean {
  return Boolean((owner as { _handle?: { hasRef?(): boolean } } | null)?._handle?.hasRef?.());
}
