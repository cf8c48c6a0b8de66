import { tryOr } from '../../shared/system/fallback';
import { reachable } from '../../shared/system/reachable';
import { linux } from './linux';
import type { Listed } from './listing';
import { macos } from './macos';

export const system = process.platform === 'linux' ? linux : macos;

/** The most rounds of killing, which is enough to outrun processes that keep forking as they are killed. */
const MOST_SWEEPS = 20;

/** A process that belongs to this run, for as long as the system has not given its pid to another process. */
export interface Member {
  pid: number;
  /** The process's start time, which exposes a reused pid. If it is absent, the pid is trusted until its exit is reported. */
  startTime?: string;
  /** The process's process group, if the group's leader has exited. Once this process is gone, the group's id is not trusted. */
  group?: number;
  /** Whether only the process itself is to be killed, because its process group and descendants do not belong to the run. */
  isAlone?: boolean;
}

export interface KnownProcesses {
  members: Member[];
  tag: string;
}

/** Kills a process tree without waiting. Returns the commands of the killed processes, except the pids in `unnamed`. */
export function sweep(tree: KnownProcesses, unnamed?: ReadonlySet<number>): string[] {
  const killed = new Map<number, string>();
  for (let round = 0; round < MOST_SWEEPS; round++) {
    const { processes, groups } = find(tree);
    const found = processes.filter(({ pid, isZombie }) => !isZombie && !killed.has(pid));
    for (const { pid, command } of found) {
      killed.set(pid, command);
      signal(pid, 'SIGKILL');
    }
    if (round === 0) for (const group of groups) signal(-group, 'SIGKILL');
    if (found.length === 0) break;
  }
  return [...killed].flatMap(([pid, command]) => (unnamed?.has(pid) ? [] : command));
}

/** Kills some processes of a tree, with their descendants and the process groups that they lead. Returns the pids. */
export function killWithDescendants(tree: KnownProcesses, roots: readonly number[]): Set<number> {
  const stopped = new Set<number>();
  const mustDie = ({ pid, parent, group }: Listed): boolean =>
    roots.includes(pid) || stopped.has(parent) || stopped.has(group);
  for (let round = 0; round < MOST_SWEEPS; round++) {
    const found = find(tree).processes.filter((it) => !stopped.has(it.pid) && mustDie(it));
    if (found.length === 0) break;
    // Each process is stopped first, so that it starts no other and stays the parent of those that it has started.
    for (const { pid } of found) {
      stopped.add(pid);
      signal(pid, 'SIGSTOP');
    }
  }
  for (const pid of stopped) signal(pid, 'SIGKILL');
  return stopped;
}

export function signalGroups(tree: KnownProcesses, name: NodeJS.Signals): void {
  for (const group of find(tree).groups) signal(-group, name);
}

/** Lists the processes that remain in a process group whose leader has just ended. */
export function restOfGroup(pid: number): Member[] {
  if (!signal(-pid, 0) || signal(pid, 0)) return [];
  const rest = system.list([]).filter(({ group }) => group === pid);
  return rest.map(({ pid, startTime, group }) => ({ pid, startTime, group }));
}

function find({ members, tag }: KnownProcesses): { processes: Listed[]; groups: number[] } {
  const mayBeAlive = ({ pid }: Member): boolean => signal(pid, 0) || signal(-pid, 0);
  // Where the system cannot read other processes' variables, a process tree can be found only from a known, live process.
  if (!system.hasTag && !members.some(mayBeAlive)) {
    return { processes: [], groups: [] };
  }
  const listed = system.list(members.map(({ pid }) => pid));
  const known = members.filter(({ pid, startTime, group }) => {
    const now = listed.find((it) => it.pid === pid);
    if (now) return startTime === undefined || startTime === now.startTime;
    return group === undefined && (startTime === undefined || !signal(pid, 0));
  });
  const alone = new Set(known.filter(({ isAlone }) => isAlone).map(({ pid }) => pid));
  const groups = [...new Set(known.map(({ pid, group = pid }) => group))].filter(
    (it) => !alone.has(it),
  );
  const isOurs = ({ pid, group, session = group }: Listed): boolean | undefined =>
    known.some((it) => it.pid === pid) ||
    groups.includes(group) ||
    groups.includes(session) ||
    system.hasTag?.(pid, tag);
  const childrenOf = ({ pid }: Listed): Listed[] =>
    alone.has(pid) ? [] : listed.filter((it) => it.parent === pid);
  return { processes: [...reachable(listed.filter(isOurs), childrenOf)], groups };
}

/** Signals a process, or a process group if the pid is negative. Returns whether there was anything to signal. */
function signal(pid: number, name: NodeJS.Signals | 0): boolean {
  return tryOr(false, () => process.kill(pid, name));
}
