import fs from 'node:fs';

const { lstatSync, statSync } = fs;
const FOLDER = 'folder';

export const showsFolder = (fingerprint: string): boolean => fingerprint.includes(FOLDER);

/**
 * Sums up what a look at a path could find. A path that ends in a slash stands for all of a folder, with
 * its listing and its times. Of any other folder only the permissions count, since tests write into
 * folders all the time.
 */
export function fingerprintOf(path: string): string {
  try {
    // A symbolic link can change while what it leads to stays the same, and the other way round.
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
