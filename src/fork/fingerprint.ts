import fs from 'node:fs';

const { lstatSync, statSync } = fs;
const FOLDER = 'folder';

export const showsFolder = (fingerprint: string): boolean => fingerprint.includes(FOLDER);

/**
 * Summarizes the state of a path, so that a change to it can be noticed. A path that ends in a
 * slash stands for a whole folder, with its listing and times. Of any other folder only the
 * permissions count, since tests write into folders all the time.
 */
export function fingerprintOf(path: string): string {
  try {
    // Both a symbolic link and its target are checked, since either can change without the other.
    const both = [lstatSync, statSync].map((look) => {
      const stats = look(path, { bigint: true, throwIfNoEntry: false });
      if (!stats) return 'absent';
      if (stats.isDirectory() && !path.endsWith('/'))
        return [FOLDER, stats.mode, stats.uid, stats.gid].join();
      return [stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join();
    });
    return both.join(' ');
  } catch (error) {
    return String((error as NodeJS.ErrnoException).code);
  }
}
