import fs from 'node:fs';
import { withUnmockedFs } from './unmocked';

const resourceUsage = process.resourceUsage.bind(process);

/** The most bytes that a live process has had in memory. Only Linux tells that of another process. */
export function peakMemoryOf(pid: number | 'self'): number | undefined {
  // On Linux, `maxRSS` counts the memory of the process that has started this one.
  if (process.platform !== 'linux')
    return pid === 'self' ? resourceUsage().maxRSS * 1024 : undefined;
  try {
    const status = withUnmockedFs(() => fs.readFileSync(`/proc/${pid}/status`, 'utf8'));
    const [, kibibytes] = /^VmHWM:\s*(\d+) kB$/m.exec(status) ?? [];
    return kibibytes ? Number(kibibytes) * 1024 : undefined;
  } catch {
    return undefined;
  }
}
