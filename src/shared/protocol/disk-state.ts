import type { Stats } from 'node:fs';
import { lstatSync, statSync } from '../system/unmocked';

/**
 * How much of a path's state counts. At the depth `path`, a folder's entries and times do not, since tests often
 * write into folders. `content` adds those, and `access` also adds the time of last access.
 */
export type Depth = 'path' | 'content' | 'access';

/** A path's state, as the numbers that describe it or the code of the error that looking at it gives. */
export interface Fingerprint {
  path: string;
  depth: Depth;
  state: (number | string)[];
}

const OPTIONS = { throwIfNoEntry: false } as const;

export function fingerprintOf(path: string, depth: Depth): Fingerprint {
  return { path, depth, state: stateOf(path, depth) };
}

export function hasChanged({ path, depth, state }: Fingerprint): boolean {
  const now = stateOf(path, depth);
  return now.length !== state.length || now.some((it, place) => it !== state[place]);
}

function stateOf(path: string, depth: Depth): Fingerprint['state'] {
  try {
    const own = lstatSync(path, OPTIONS);
    // Both a symbolic link and its target are checked, since either can change without the other.
    // Following a link changes the link's own time of access.
    return own?.isSymbolicLink()
      ? [...describe(own, 'content'), ...describe(statSync(path, OPTIONS), depth)]
      : describe(own, depth);
  } catch (error) {
    return [String((error as NodeJS.ErrnoException).code)];
  }
}

function describe(stats: Stats | undefined, depth: Depth): number[] {
  if (!stats) return [];
  // The time of birth tells a new folder from an old one whose inode number it has taken.
  const numbers = [stats.dev, stats.ino, stats.birthtimeMs, stats.mode, stats.uid, stats.gid];
  if (depth !== 'path' || !stats.isDirectory())
    numbers.push(stats.size, stats.mtimeMs, stats.ctimeMs);
  if (depth === 'access') numbers.push(stats.atimeMs);
  return numbers;
}
