export interface SnapshotCounts {
  added: number;
  matched: number;
  unmatched: number;
  updated: number;
}

/** How one load has changed its snapshot state. A later report overrides an earlier one. */
export interface SnapshotChanges {
  /** Absent for the test file's own snapshot file. */
  owner?: SnapshotOwner;
  /** Only the keys that changed since the last report. `value` is absent if it is the stored one. */
  keys: { key: string; used: boolean; value?: string }[];
  counts: SnapshotCounts;
  dirty: boolean;
  /** How many snapshots were taken under each name, deferred ones aside. */
  counters: [name: string, count: number][];
  inline: InlineSnapshot[];
  deferred: DeferredSnapshot[];
}

/** A snapshot file that a matcher keeps for itself, with Jest's class. */
export interface SnapshotOwner {
  path: string;
  /** The matcher's own copy of jest-snapshot, if it has one. */
  library?: string;
  /** Whether the matcher has asked to drop the unused entries. */
  prunes: boolean;
}

/** Jest's own record of an inline snapshot that is still to be written. */
export interface InlineSnapshot {
  frame: { file: string; line: number; column: number };
  snapshot: string;
}

/** A snapshot whose key depends on tests in other processes. The writer judges it. */
export interface DeferredSnapshot {
  test: number;
  name: string;
  /** Absent if the call only takes up a number, as an inline snapshot does. */
  value?: string;
  stack?: string;
}
