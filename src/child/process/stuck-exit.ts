// Node waits without end for its thread pool and for addons as it exits. So a process tells the parent when it should be
// gone, and the parent kills it after that, as Jest does a worker.
import type { Link } from '../../shared/protocol/events';
import { findNodeFlag } from '../../shared/system/node-flags';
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

/** Runs the wait of up to `limit` milliseconds that follows a job's last file. If late work blocks that wait, it is a leak. */
export async function limitLastWait(
  link: Link,
  limit: number,
  wait: () => Promise<unknown>,
): Promise<void> {
  link.emit({ type: 'exit-due', due: { within: limit + EXIT_LIMIT, code: 0, endsJob: true } });
  await wait();
  link.emit({ type: 'exit-due' });
}
