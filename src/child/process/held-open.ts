import type { Link } from '../../shared/protocol/events';
import { timers } from '../../shared/system/unmocked';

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
