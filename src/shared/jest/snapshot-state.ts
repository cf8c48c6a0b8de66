import type { SnapshotCounts } from '../protocol/snapshots';
import { fieldsOf, type SnapshotFields } from './internals';

export interface MatchOptions {
  testName: string;
  received: unknown;
  isInline?: boolean;
  testFailing?: boolean;
  testIdentity?: unknown;
  error?: Error;
}

/** The public members of Jest's SnapshotState. `snapshotFields` gives the private ones. */
export interface SnapshotState extends SnapshotCounts {
  match: (options: MatchOptions) => { key: string; pass: boolean };
  fail: (testName: string, ...rest: unknown[]) => string;
  markSnapshotsAsCheckedForTest(testName: string): void;
  getUncheckedKeys(): string[];
  removeUncheckedKeys(): void;
  save(): { deleted: boolean; saved: boolean };
}

export const snapshotFields = (state: SnapshotState): SnapshotFields =>
  fieldsOf('SnapshotState', state);

export function isNamedAfter(name: string, fullName: string): boolean {
  return name === fullName || name.startsWith(`${fullName}: `);
}

/** Advances a test's snapshot counter to the next stored snapshot that equals `value`. Does nothing if no snapshot equals it. */
export function skipToEqual(state: SnapshotState, name: string, value?: string): void {
  const { counters, data } = snapshotFields(state);
  for (let count = counters.get(name) ?? 0; ; count++) {
    const stored = data[`${name} ${count + 1}`];
    if (stored === undefined) return;
    if (stored === value) return void counters.set(name, count);
  }
}
