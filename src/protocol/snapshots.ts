export interface SnapshotCounts {
  added: number;
  matched: number;
  unmatched: number;
  updated: number;
}

/** How one load has changed its snapshot state. A later report overrides an earlier one. */
export interface SnapshotChanges {
  /** Only the keys that changed since the last report. `value` is absent if it is the stored one. */
  keys: { key: string; used: boolean; value?: string }[];
  counts: SnapshotCounts;
  dirty: boolean;
  /** How many snapshots were taken under each name, deferred ones aside. */
  counters: [name: string, count: number][];
  inline: InlineSnapshot[];
  deferred: DeferredSnapshot[];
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
