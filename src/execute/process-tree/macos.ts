import { execFileSync } from 'node:child_process';
import type { Listed, Listing } from './listing';

export const macos: Listing = { list };

function list(): Listed[] {
  const columns = ['pid', 'ppid', 'pgid', 'stat', 'lstart', 'ucomm'].flatMap((it) => [
    '-o',
    `${it}=`,
  ]);
  try {
    const table = execFileSync('ps', ['-A', ...columns], {
      encoding: 'utf8',
      env: { PATH: process.env.PATH, LC_ALL: 'C' },
      stdio: ['ignore', 'pipe', 'ignore'],
    });
    const rows = table.matchAll(/^ *(\d+) +(\d+) +(\d+) +(\S+) +(.*? \d{4}) +(.*?) *$/gm);
    return [...rows].map(([, pid, parent, group, state, startTime = '', command = '']) => ({
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      startTime,
      command,
      isZombie: state?.[0] === 'Z',
    }));
  } catch {
    // If `ps` fails, no process is listed, and a process tree can be killed only through its process groups.
    return [];
  }
}
