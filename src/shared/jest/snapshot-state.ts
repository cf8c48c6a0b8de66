import { SnapshotState } from 'jest-snapshot';
import { fieldsOf, type SnapshotFields } from './internals';

export type { SnapshotState };
export type MatchOptions = Parameters<SnapshotState['match']>[0];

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
