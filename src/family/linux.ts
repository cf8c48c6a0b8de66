import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

/** One of the system's processes. */
export interface Listed {
  pid: number;
  parent: number;
  group: number;
  /** Only Linux tells. */
  session?: number;
  /** When it started. With the pid, this names one process for good. */
  birth: string;
  command: string;
  isZombie: boolean;
}

const HAS_PROC = process.platform === 'linux';

/** Processes older than this one's first look cannot descend from it, and need no reading. */
let older = new Set<number>();

export function noteOlderProcesses(): void {
  older = new Set(listPids());
}

/** The processes that may be this run's, and those of `pids` that exist. */
export function listProcesses(pids: readonly number[]): Listed[] {
  if (!HAS_PROC) return askPs();
  const all = listPids();
  // A pid that has gone may come back as a new process.
  older = new Set(all.filter((pid) => older.has(pid) && !pids.includes(pid)));
  return all.filter((pid) => !older.has(pid)).flatMap(readStat);
}

/** Linux only: elsewhere it would cost a run of `ps` for each process that starts. */
export function birthOf(pid: number): string | undefined {
  return HAS_PROC ? (readStat(pid)[0]?.birth ?? 'gone') : undefined;
}

export function hasTag(pid: number, tag: string): boolean {
  return HAS_PROC && read(pid, 'environ').includes(tag);
}

function listPids(): number[] {
  try {
    return readdirSync('/proc').map(Number).filter(Boolean);
  } catch {
    return [];
  }
}

function readStat(pid: number): Listed[] {
  const [, command, rest] = /^\d+ \((.*)\) (.*)/s.exec(read(pid, 'stat')) ?? [];
  if (command === undefined || rest === undefined) return [];
  const fields = rest.split(' ');
  const [parent = 0, group = 0, session] = fields.slice(1, 4).map(Number);
  const birth = fields[19] ?? '';
  return [{ pid, parent, group, session, birth, command, isZombie: fields[0] === 'Z' }];
}

function read(pid: number, entry: string): string {
  try {
    return readFileSync(`/proc/${pid}/${entry}`, 'latin1');
  } catch {
    return '';
  }
}

function askPs(): Listed[] {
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
    return [...rows].map(([, pid, parent, group, state, birth = '', command = '']) => ({
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      birth,
      command,
      isZombie: state?.[0] === 'Z',
    }));
  } catch {
    // With no `ps`, only process groups can be found.
    return [];
  }
}
