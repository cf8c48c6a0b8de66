import type { Event } from '../protocol/events';
import { peakMemoryOf } from '../system/peak-memory';
import type { Child } from './child';

/** Milliseconds between two looks. */
const INTERVAL = 20;

const { setInterval, clearInterval } = globalThis;

/** Records a child's peak memory as it grows, since a process that dies cannot tell it. Returns a function that stops. */
export function watchMemory(child: Child, record: (event: Event) => void): () => void {
  let known = 0;
  const interval = setInterval(() => {
    const { pid } = child;
    const peak = pid === undefined || child.hasExited ? undefined : peakMemoryOf(pid);
    if (pid && peak && peak > known) record({ type: 'memory', pid, peak: (known = peak) });
  }, INTERVAL);
  return () => clearInterval(interval);
}
