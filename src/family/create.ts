import { IS_WINDOWS } from '../system/platform';
import type { Family } from './family';
import { PosixFamily } from './posix';
import type { Registry } from './registry';
import { WindowsFamily } from './windows';

/** Makes the `ProcessTree` for this system. Call this function before the child starts. */
export function createFamily(registry: Registry): Family {
  return IS_WINDOWS ? new WindowsFamily() : new PosixFamily(registry);
}
