import { linux } from './linux';
import type { Listed } from './listing';
import { macos } from './macos';

export const system = process.platform === 'linux' ? linux : macos;

/** Enough to outrun processes that keep forking as they are killed. */
const MOST_SWEEPS = 20;

/** A process known to be this run's. It counts only while its pid has not gone to a stranger. */
export interface Member {
  pid: number;
  /** Without it, the process is trusted until its parent reports its end. */
  birth?: string;
  /** For one that has outlived its group's leader: the group, which is ours only while it lives. */
  group?: number;
  /** Only this process belongs to the run. A sweep spares its process group and its descendants. */
  isAlone?: boolean;
}

/** How to know a child and what it has spawned. */
export interface Clues {
  members: Member[];
  tag: string;
}

/** Kills, without waiting, all that can be found of a family. Returns the commands of all but the `unnamed`. */
export function sweep(family: Clues, unnamed?: ReadonlySet<number>): string[] {
  const killed = new Map<number, string>();
  for (let round = 0; round < MOST_SWEEPS; round++) {
    const { processes, groups } = find(family);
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

/** Kills some members of a family, with their descendants and the groups that they lead. Returns the pids. */
export function killWithDescendants(family: Clues, roots: readonly number[]): Set<number> {
  const stopped = new Set<number>();
  const isDoomed = ({ pid, parent, group }: Listed): boolean =>
    roots.includes(pid) || stopped.has(parent) || stopped.has(group);
  for (let round = 0; round < MOST_SWEEPS; round++) {
    const found = find(family).processes.filter((it) => !stopped.has(it.pid) && isDoomed(it));
    if (found.length === 0) break;
    // A stopped process starts no other, and stays the parent of those that it has started.
    for (const { pid } of found) {
      stopped.add(pid);
      signal(pid, 'SIGSTOP');
    }
  }
  for (const pid of stopped) signal(pid, 'SIGKILL');
  return stopped;
}

/** Passes a signal on to a family's process groups. */
export function signalGroups(family: Clues, name: NodeJS.Signals): void {
  for (const group of find(family).groups) signal(-group, name);
}

/** Those who stay in the group of a process that has just ended. Its number is then theirs alone. */
export function restOfGroup(pid: number): Member[] {
  if (!signal(-pid, 0) || signal(pid, 0)) return [];
  const rest = system.list([]).filter(({ group }) => group === pid);
  return rest.map(({ pid, birth, group }) => ({ pid, birth, group }));
}

function find({ members, tag }: Clues): { processes: Listed[]; groups: number[] } {
  const mayBeAlive = ({ pid }: Member): boolean => signal(pid, 0) || signal(-pid, 0);
  // Where no tag can be read, there is nothing to look for without a member.
  if (!system.hasTag && !members.some(mayBeAlive)) {
    return { processes: [], groups: [] };
  }
  const listed = system.list(members.map(({ pid }) => pid));
  const known = members.filter(({ pid, birth, group }) => {
    const now = listed.find((it) => it.pid === pid);
    if (now) return birth === undefined || birth === now.birth;
    return group === undefined && (birth === undefined || !signal(pid, 0));
  });
  const alone = new Set(known.filter(({ isAlone }) => isAlone).map(({ pid }) => pid));
  const groups = [...new Set(known.map(({ pid, group = pid }) => group))].filter(
    (it) => !alone.has(it),
  );
  const ours = new Set(
    listed.filter(
      ({ pid, group, session = group }) =>
        known.some((it) => it.pid === pid) ||
        groups.includes(group) ||
        groups.includes(session) ||
        system.hasTag?.(pid, tag),
    ),
  );
  // A set visits what is added while it is iterated.
  for (const { pid } of ours)
    for (const it of listed) if (it.parent === pid && !alone.has(pid)) ours.add(it);
  return { processes: [...ours], groups };
}

/** A negative pid names a process group. Returns whether there was anything to signal. */
function signal(pid: number, name: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, name);
  } catch {
    return false;
  }
}
