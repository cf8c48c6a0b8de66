import fs from 'node:fs';
import { loadedByNode } from '../../shared/system/internals';
import { bind } from '../../shared/system/libc';

const { readdirSync } = fs;

const usleep = bind('int usleep(unsigned int)');

export const hasTls = (): boolean => loadedByNode.includes('NativeModule tls');

export function watchThreads(): () => boolean {
  const count = (): number => readdirSync('/proc/self/task').length;
  const [before, hadTls] = [count(), hasTls()];
  return () => {
    // Newer Node starts a short-lived thread as `tls` loads, so the thread count gets up to a second to drop again.
    for (let left = hadTls || !hasTls() ? 0 : 500; left > 0 && count() > before; left--)
      usleep(2000);
    return count() > before;
  };
}
