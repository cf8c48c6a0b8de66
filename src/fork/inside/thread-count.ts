import fs from 'node:fs';
import { bind } from '../../system/libc';

const { readdirSync } = fs;
const { moduleLoadList } = process as unknown as { moduleLoadList: string[] };
const usleep = bind('int usleep(unsigned int)');

/** Returns a function that tells whether the process has more threads than it has now. */
export function watchThreads(): () => boolean {
  const count = (): number => readdirSync('/proc/self/task').length;
  const hasTls = (): boolean => moduleLoadList.includes('NativeModule tls');
  const [before, hadTls] = [count(), hasTls()];
  return () => {
    // Newer Node reads its certificates on a short-lived thread as `tls` loads, so that thread gets a second to end.
    for (let left = hadTls || !hasTls() ? 0 : 500; left > 0 && count() > before; left--)
      usleep(2000);
    return count() > before;
  };
}
