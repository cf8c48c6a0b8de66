import { execFileSync } from 'node:child_process';
import { tryOr } from '../../shared/system/fallback';
import type { Listed, Listing } from './listing';

// If `ps` fails, no process is listed, and a process tree can be killed only through its process groups.
export const macos: Listing = { list: () => tryOr([], list) };

const COLUMNS = ['pid', 'ppid', 'pgid', 'stat', 'lstart', 'ucomm'];

function list(): Listed[] {
  const table = execFileSync('ps', ['-A', ...COLUMNS.flatMap((it) => ['-o', `${it}=`])], {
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
}
