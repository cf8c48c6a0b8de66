import { namesIn, readOrEmpty } from '../../shared/system/fallback';
import type { Listed, Listing } from './listing';

/** The pids that existed before the run. They cannot be the run's processes, so their files in /proc are not read. */
let older = new Set<number>();

export const linux: Listing = {
  list(pids) {
    const all = listPids();
    // Processes that predate the run are never killed. Such a pid is forgotten when it ends, since the run may then reuse it.
    older = new Set(all.filter((pid) => older.has(pid) && !pids.includes(pid)));
    return all.filter((pid) => !older.has(pid)).flatMap(readStat);
  },
  startTimeOf: (pid) => readStat(pid)[0]?.startTime ?? 'gone',
  hasTag: (pid, tag) => read(pid, 'environ').includes(tag),
};

export function noteOlderProcesses(): void {
  older = new Set(listPids());
}

function listPids(): number[] {
  return namesIn('/proc').map(Number).filter(Boolean);
}

function readStat(pid: number): Listed[] {
  const [, command, rest] = /^\d+ \((.*)\) (.*)/s.exec(read(pid, 'stat')) ?? [];
  if (command === undefined || rest === undefined) return [];
  const fields = rest.split(' ');
  const [parent = 0, group = 0, session] = fields.slice(1, 4).map(Number);
  const startTime = fields[19] ?? '';
  return [{ pid, parent, group, session, startTime, command, isZombie: fields[0] === 'Z' }];
}

function read(pid: number, entry: string): string {
  return readOrEmpty(`/proc/${pid}/${entry}`, 'latin1');
}
