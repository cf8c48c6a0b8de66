// Node waits without end for its thread pool and for addons as it exits. So a process tells the parent when it should be
// gone, and the parent kills it after that, as Jest does a worker.
import type { Link } from '../../shared/protocol/events';
import { findNodeFlag } from '../../shared/system/node-flags';
import { timers } from '../../shared/system/unmocked';
import { runAtExit } from './ending';

const TOOL_VARIABLES = /^(LD_PRELOAD|DYLD_INSERT_LIBRARIES|NODE_V8_COVERAGE|[AMLT]SAN_OPTIONS)$/;
/** Whether the process has a sanitizer or a profiler, which does its work at exit and must not be cut short. */
const HAS_TOOL =
  Object.keys(process.env).some((name) => TOOL_VARIABLES.test(name)) ||
  findNodeFlag(/^--(cpu-|heap-)?prof\b/);
/** The milliseconds that a process gets to be gone once it has nothing left to do. */
const EXIT_LIMIT = HAS_TOOL ? 60_000 : 3000;

export function limitExit(link: Link): void {
  runAtExit(() => {
    const due = { within: EXIT_LIMIT, code: Number(process.exitCode ?? 0) };
    link.emit({ type: 'exit-due', due });
  });
}

/** Limits the wait of up to `limit` milliseconds that follows a job's last file. If late work blocks that wait, it is a leak. */
export function limitLastWait(link: Link, limit: number): () => void {
  link.emit({ type: 'exit-due', due: { within: limit + EXIT_LIMIT, code: 0, endsJob: true } });
  return () => link.emit({ type: 'exit-due' });
}

/** The successive waits, in milliseconds, that let closing handles finish before they are reported as open. */
const TURNS = [10, 40, 100];

/**
 * Tells the parent if this process is still held open after `grace` milliseconds. The timer is unreferenced and
 * fires only while something else holds the event loop, so a slow machine cannot cause a report.
 */
export function reportHeldOpen(link: Link, grace: number, opened: () => string[]): void {
  const wait = ([delay, ...rest]: number[]): void => {
    if (delay === undefined) link.emit({ type: 'held-open', handles: opened() });
    else timers.setTimeout(() => wait(rest), delay).unref();
  };
  wait([grace, ...TURNS]);
}
