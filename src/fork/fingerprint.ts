import fs, { type BigIntStats } from 'node:fs';

/**
 * How much of a path's state counts. At the depth `path`, a folder's entries and times do not, since tests often
 * write into folders. `content` adds those, and `access` also adds the time of last access.
 */
export type Depth = 'path' | 'content' | 'access';

const { lstatSync, statSync } = fs;
const OPTIONS = { bigint: true, throwIfNoEntry: false } as const;

/** Summarizes a path's state, so that `hasChanged` can notice a change. */
export function fingerprintOf(path: string, depth: Depth): string {
  try {
    const own = lstatSync(path, OPTIONS);
    // Both a symbolic link and its target are checked, since either can change without the other.
    // Following a link changes the link's own time of access.
    const parts = own?.isSymbolicLink()
      ? [describe(own, 'content'), describe(statSync(path, OPTIONS), depth)]
      : [describe(own, depth)];
    return [depth, ...parts].join(' ');
  } catch (error) {
    return `${depth} ${(error as NodeJS.ErrnoException).code}`;
  }
}

export function hasChanged([path, fingerprint]: [string, string]): boolean {
  return fingerprintOf(path, fingerprint.split(' ')[0] as Depth) !== fingerprint;
}

function describe(stats: BigIntStats | undefined, depth: Depth): string {
  if (!stats) return 'absent';
  // The time of birth tells a new folder from an old one whose inode number it has taken.
  const identity = [stats.dev, stats.ino, stats.birthtimeNs, stats.mode, stats.uid, stats.gid];
  if (depth === 'path' && stats.isDirectory()) return identity.join();
  const content = [...identity, stats.size, stats.mtimeNs, stats.ctimeNs];
  return (depth === 'access' ? [...content, stats.atimeNs] : content).join();
}
