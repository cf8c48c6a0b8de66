import type { Event } from '../../shared/protocol/events';
import { peakMemoryOf } from '../../shared/system/peak-memory';
import type { Child } from './child';

const INTERVAL = 20;

const { setInterval, clearInterval } = globalThis;

/** Polls a child's peak memory, since a process that dies cannot report it. Returns a function that stops the polling. */
export function watchMemory(child: Child, record: (event: Event) => void): () => void {
  let known = 0;
  const interval = setInterval(() => {
    const { pid } = child;
    const peak = pid === undefined || child.hasExited ? undefined : peakMemoryOf(pid);
    if (pid && peak && peak > known) record({ type: 'memory', pid, peak: (known = peak) });
  }, INTERVAL);
  return () => clearInterval(interval);
}
