import { IS_WINDOWS } from '../../shared/system/platform';
import { PosixTree } from './posix';
import type { Registry } from './registry';
import type { ProcessTree } from './tree';
import { WindowsTree } from './windows';

/** Makes the `ProcessTree` for this system. Call this function before the child starts. */
export function createProcessTree(registry: Registry): ProcessTree {
  return IS_WINDOWS ? new WindowsTree() : new PosixTree(registry);
}
