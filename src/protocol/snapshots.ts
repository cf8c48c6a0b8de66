export interface SnapshotCounts {
  added: number;
  matched: number;
  unmatched: number;
  updated: number;
}

/** The changes that one load has made to its snapshot state. A later report overrides an earlier one. */
export interface SnapshotChanges {
  /** The snapshot file of a custom matcher. It is absent for the test file's own snapshot file. */
  owner?: SnapshotOwner;
  /** The keys that have changed since the last report. `value` is absent if it equals the stored snapshot. */
  keys: { key: string; used: boolean; value?: string }[];
  counts: SnapshotCounts;
  dirty: boolean;
  /** The number of snapshots that were taken under each name, not counting deferred snapshots. */
  counters: [name: string, count: number][];
  inline: InlineSnapshot[];
  deferred: DeferredSnapshot[];
}

/** A snapshot file that a custom matcher keeps for itself, through Jest's `SnapshotState` class. */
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

/** A snapshot whose key depends on tests in other processes. The parent compares it when it writes the file. */
export interface DeferredSnapshot {
  test: number;
  name: string;
  /** The serialized value. It is absent if the call only uses up a key's number, as an inline snapshot does. */
  value?: string;
  stack?: string;
}
