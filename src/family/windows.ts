import type { Process } from './process';
import treeKill from 'tree-kill';

export const IS_WINDOWS = process.platform === 'win32';

/** Windows can walk a tree only from a living process, whose pid is safe while Node holds it. */
export function killTree(child: Process): void {
  treeKill(child.pid as number, 'SIGKILL', () => child.kill('SIGKILL'));
}
