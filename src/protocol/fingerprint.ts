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
