import fs from 'node:fs';

const { lstatSync, statSync } = fs;
const FOLDER = 'folder';

export const showsFolder = (fingerprint: string): boolean => fingerprint.includes(FOLDER);

/**
 * Summarizes a path's state, so that a change can be noticed. For a folder, only the permissions count, since
 * tests often write into folders. End the path with a slash to include the folder's entries and times.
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
