import type { Group, Part } from '../plan/group';
import type { Choice } from '../execute/recorder';
import type { Tree } from '../protocol/events';
import type { Host } from '../protocol/job';

/** What holds a slot: a group, or the first load of a file, with all its restarts and retries. */
export interface Work {
  host: Host;
  /** For a first load, `tests` is empty until the file has claimed its part. */
  parts: Part[];
  group?: Group;
  /** For a first load: plans the file, and says what this process goes on to run. */
  claim?: (tree: Tree) => Claim;
  /** For a replay: run the tests in the order given, under their own marks' terms. */
  replay?: { asShared: boolean };
}

export interface Claim {
  tests: number[];
  /** Skipped and todo tests of other groups, which this load reports. */
  passive: number[];
  group?: Group;
  /** Whether other processes will load the file. */
  isSplit: boolean;
  retire?: Choice['retire'];
}
