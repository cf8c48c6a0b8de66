import type { TestResult } from '@jest/test-result';

/** The changes that one load has made to Jest's snapshot state. A later set of changes overrides an earlier one. */
export interface SnapshotChanges {
  /** The snapshot file of a custom matcher. It is absent for the test file's own snapshot file. */
  owner?: SnapshotOwner;
  /** The snapshot keys that have changed since the child last reported. `value` is absent if it equals the stored snapshot. */
  keys: { key: string; used: boolean; value?: string }[];
  counts: Pick<TestResult['snapshot'], 'added' | 'matched' | 'unmatched' | 'updated'>;
  dirty: boolean;
  /** The number of snapshots that were taken under each name, except those that are left for the parent to check. */
  counters: [name: string, count: number][];
  inline: InlineSnapshot[];
  deferred: DeferredSnapshot[];
}

/** A snapshot file that a custom matcher keeps for itself, through Jest's `SnapshotState` class. */
export interface SnapshotOwner {
  path: string;
  /** The path of the jest-snapshot package that a custom snapshot matcher uses, if it has its own. */
  library?: string;
  /** Whether a custom snapshot matcher has asked to remove the unused entries from its snapshot file. */
  prunes: boolean;
}

export interface InlineSnapshot {
  frame: { file: string; line: number; column: number };
  snapshot: string;
}

/** A snapshot whose key depends on tests in other processes. The parent checks it against the snapshot file at the end. */
export interface DeferredSnapshot {
  test: number;
  name: string;
  /** The serialized snapshot. Absent if the assertion only advances the snapshot counter, as an inline snapshot does. */
  value?: string;
  stack?: string;
}
