import treeKill from 'tree-kill';
import { findProcesses } from './proc';

export const IS_WINDOWS = process.platform === 'win32';

/** Each child gets a tag in this variable, which all that it spawns inherit. */
export const OWNER_VARIABLE = 'JEST_ISOLATED_OWNER';

/** Enough to outrun processes that keep forking as they are killed. */
const MOST_SWEEPS = 20;

/** A child and what it has spawned. On POSIX, each leader has a process group of its own. */
export interface Family {
  leaders: number[];
  tag: string;
}

/** Kills a family whose first process may still be alive. */
export async function killFamily(family: Family): Promise<void> {
  // These two have no /proc, so only a walk from the living parent finds those that left its group.
  // Elsewhere tree-kill needs `ps`, and throws where that is missing.
  if (IS_WINDOWS || process.platform === 'darwin') {
    const walk = (pid: number): Promise<unknown> =>
      new Promise((resolve) => treeKill(pid, 'SIGKILL', resolve));
    await Promise.all(family.leaders.map(walk));
  }
  sweep(family);
}

/** Kills, without waiting, all that can be found of a family. Returns their commands. */
export function sweep({ leaders, tag }: Family): string[] {
  const killed = new Map<number, string>();
  for (let round = 0; process.platform === 'linux' && round < MOST_SWEEPS; round++) {
    const found = findProcesses(leaders, tag).filter(({ pid }) => !killed.has(pid));
    if (found.length === 0) break;
    for (const { pid, command } of found) {
      killed.set(pid, command);
      signal(pid, 'SIGKILL');
    }
  }
  const groups = IS_WINDOWS ? [] : leaders.filter((pid) => signal(-pid, 'SIGKILL'));
  return process.platform === 'linux' ? [...killed.values()] : groups.map(() => 'unknown');
}

/** A negative pid names a process group. Returns whether there was anything to signal. */
export function signal(pid: number, name: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, name);
  } catch {
    return false;
  }
}
