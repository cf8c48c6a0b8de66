import { readOrEmpty } from './fallback';
import { withUnmockedFs } from './unmocked';

const resourceUsage = process.resourceUsage.bind(process);

/** Returns a live process's peak memory in bytes. Only Linux can tell it for another process. */
export function peakMemoryOf(pid: number | 'self'): number | undefined {
  // Linux uses /proc and not `maxRSS`, which there also counts the memory of the parent process.
  if (process.platform !== 'linux')
    return pid === 'self' ? resourceUsage().maxRSS * 1024 : undefined;
  const status = withUnmockedFs(() => readOrEmpty(`/proc/${pid}/status`));
  const [, kibibytes] = /^VmHWM:\s*(\d+) kB$/m.exec(status) ?? [];
  return kibibytes ? Number(kibibytes) * 1024 : undefined;
}
