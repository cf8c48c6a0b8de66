import fs from 'node:fs';

const { lstatSync, statSync } = fs;

/**
 * Sums up what a look at a path could find. A path that ends in a slash stands for a folder's listing.
 * Any other folder counts only as being there, since tests write into folders all the time.
 */
export function fingerprintOf(path: string): string {
  try {
    // A symbolic link can change while what it leads to stays the same, and the other way round.
    const both = [lstatSync, statSync].map((look) => {
      const stats = look(path, { bigint: true, throwIfNoEntry: false });
      if (!stats) return 'absent';
      if (stats.isDirectory() && !path.endsWith('/')) return 'folder';
      return [stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join();
    });
    return both.join(' ');
  } catch (error) {
    return String((error as NodeJS.ErrnoException).code);
  }
}
