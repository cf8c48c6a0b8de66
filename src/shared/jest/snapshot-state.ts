import type { InlineSnapshot, SnapshotCounts } from '../protocol/snapshots';

export interface MatchOptions {
  testName: string;
  received: unknown;
  isInline?: boolean;
  testFailing?: boolean;
  testIdentity?: unknown;
  error?: Error;
}

/** Jest's SnapshotState, with the private fields that are the same from 29.7 through 30. */
export interface SnapshotInternals extends SnapshotCounts {
  _counters: Map<string, number>;
  _dirty: boolean;
  _inlineSnapshots: InlineSnapshot[];
  _snapshotData: Record<string, string>;
  _snapshotPath: string;
  _uncheckedKeys: Set<string>;
  _updateSnapshot: 'all' | 'new' | 'none';
  match(options: MatchOptions): { key: string; pass: boolean };
  fail(testName: string, ...rest: unknown[]): string;
  markSnapshotsAsCheckedForTest(testName: string): void;
  getUncheckedKeys(): string[];
  removeUncheckedKeys(): void;
  save(): { deleted: boolean; saved: boolean };
}

export function isNamedAfter(name: string, fullName: string): boolean {
  return name === fullName || name.startsWith(`${fullName}: `);
}

/** Advances a test's snapshot counter to the next stored snapshot that equals `value`. Does nothing if no snapshot equals it. */
export function skipToEqual(state: SnapshotInternals, name: string, value?: string): void {
  for (let count = state._counters.get(name) ?? 0; ; count++) {
    const stored = state._snapshotData[`${name} ${count + 1}`];
    if (stored === undefined) return;
    if (stored === value) return void state._counters.set(name, count);
  }
}
