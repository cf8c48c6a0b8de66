import { existsSync } from 'node:fs';
import type { TestResult } from '@jest/test-result';
import type { Project } from '../plan/project';
import { jestPackage } from '../shared/jest/packages';
import {
  isNamedAfter,
  skipToEqual,
  snapshotFields,
  type SnapshotState,
} from '../shared/jest/snapshot-state';
import type { FinishedTest } from '../shared/protocol/events';
import type { DeferredSnapshot, SnapshotChanges } from '../shared/protocol/snapshots';

export interface SnapshotLoad {
  changes: readonly SnapshotChanges[];
  /** Whether the load's new snapshots may be saved. False after a failed attempt of a group with retries. */
  mayWrite: boolean;
}

export interface SnapshotWork {
  path: string;
  loads: SnapshotLoad[];
  /** The file's tests, in the order in which one process would have run them. */
  tests: FinishedTest[];
  /** Whether the file's top level and all its hooks have run. If not, a snapshot that seems obsolete may belong to that code. */
  isComplete: boolean;
}

export interface SnapshotOutcome {
  summary?: TestResult['snapshot'];
  mismatches: { test: number; stack: string }[];
}

type Library = typeof import('jest-snapshot');

export function writeSnapshots(work: SnapshotWork, project: Project): SnapshotOutcome {
  const loadsOf = (path?: string): SnapshotLoad[] =>
    work.loads.map((load) => ({
      ...load,
      changes: load.changes.filter((it) => it.owner?.path === path),
    }));
  const owners = work.loads.flatMap(({ changes }) => changes.flatMap(({ owner }) => owner ?? []));
  const own = writeFile({ ...work, loads: loadsOf() }, project);
  for (const [path, { library }] of new Map(owners.map((owner) => [owner.path, owner]))) {
    // A third-party matcher's snapshots need not be named after tests, so after a death none of them can be known to be obsolete.
    const isComplete =
      work.isComplete &&
      !work.tests.some(({ died }) => died) &&
      owners.some((owner) => owner.path === path && owner.prunes);
    const other = { ...work, path, loads: loadsOf(path), isComplete };
    own.mismatches.push(...writeFile(other, project, library).mismatches);
  }
  return own;
}

function writeFile(
  work: SnapshotWork,
  { config, globalConfig: { expand, updateSnapshot } }: Project,
  libraryPath?: string,
): SnapshotOutcome {
  if (work.loads.every(({ changes }) => changes.length === 0) && !existsSync(work.path)) {
    return { mismatches: [] };
  }
  const library = libraryPath
    ? (module.require(libraryPath) as Library)
    : jestPackage('jest-snapshot');
  const state = new library.SnapshotState(work.path, {
    expand,
    updateSnapshot,
    prettierPath: config.prettierPath,
    rootDir: config.rootDir,
    snapshotFormat: config.snapshotFormat,
  });

  const fields = snapshotFields(state);
  for (const load of work.loads) applyLoad(state, load);
  // Jest writes inline snapshots from the last to the first, and garbles the file if they are out of order.
  fields.inline.sort(({ frame: a }, { frame: b }) => a.line - b.line || a.column - b.column);
  const mismatches = judgeDeferred(state, work, library);
  for (const { id, died, result } of work.tests) {
    const { fullName, status, failing } = result;
    // The unused snapshots of a test that has failed or has not run are not obsolete.
    const keeps = status === 'pending' || status === 'failed' || failing;
    if (keeps || mismatches.some(({ test }) => test === id)) {
      state.markSnapshotsAsCheckedForTest(fullName);
    }
    // A dead test's snapshots are marked as used by hand, since before Jest 30.5 its own method misses the keys that have a hint.
    if (died) for (const key of keysOf(state, fullName)) fields.unchecked.delete(key);
  }
  if (!work.isComplete) fields.unchecked.clear();

  const uncheckedKeys = state.getUncheckedKeys();
  state.removeUncheckedKeys();
  const { deleted } = state.save();
  const { added, matched, unmatched, updated } = state;
  const unchecked = deleted ? 0 : uncheckedKeys.length;
  return {
    summary: { added, fileDeleted: deleted, matched, unchecked, uncheckedKeys, unmatched, updated },
    mismatches,
  };
}

function applyLoad(state: SnapshotState, { changes, mayWrite }: SnapshotLoad): void {
  const last = changes.at(-1);
  if (!last) return;
  const fields = snapshotFields(state);
  const keys = new Map(changes.flatMap((it) => it.keys).map((it) => [it.key, it]));
  for (const { key, used, value } of keys.values()) {
    if (used) fields.unchecked.delete(key);
    if (mayWrite && value !== undefined) fields.data[key] = value;
  }
  for (const [name, count] of changes.flatMap((it) => it.counters)) {
    fields.counters.set(name, count);
  }
  state.matched += last.counts.matched;
  state.unmatched += last.counts.unmatched;
  if (!mayWrite) return;
  state.added += last.counts.added;
  state.updated += last.counts.updated;
  fields.isDirty ||= last.dirty;
  fields.inline.push(...last.inline);
}

/** Replays the deferred snapshots in test order, which gives them stock Jest's keys. */
function judgeDeferred(
  state: SnapshotState,
  { loads, tests }: SnapshotWork,
  library: Library,
): SnapshotOutcome['mismatches'] {
  const deferred = loads.flatMap(({ changes, mayWrite }) =>
    (changes.at(-1)?.deferred ?? []).map((snapshot) => ({ snapshot, mayWrite })),
  );
  const mismatches: SnapshotOutcome['mismatches'] = [];
  const fields = snapshotFields(state);
  const stored = new Set(Object.keys(fields.data));
  const miscounted = new Set<string>();
  for (const test of tests) {
    for (const { snapshot, mayWrite } of deferred.filter((it) => it.snapshot.test === test.id)) {
      const { name, value } = snapshot;
      const hasStored = stored.has(`${name} 1`);
      if (value === undefined) {
        fields.counters.set(name, (fields.counters.get(name) ?? 0) + 1);
      } else if (mayWrite || hasStored) {
        const isBlind = hasStored && miscounted.has(test.result.fullName);
        // After a test of the same name has died, a snapshot's number is unknown, so it may match any later stored snapshot.
        if (isBlind) skipToEqual(state, name, value);
        const stack = replay(library, state, snapshot, value, mayWrite && !isBlind);
        if (stack) mismatches.push({ test: test.id, stack });
      }
    }
    if (test.died) miscounted.add(test.result.fullName);
  }
  return mismatches;
}

class Serialized {
  constructor(readonly text: string) {}
}

const printAsIs = {
  test: (value: unknown): boolean => value instanceof Serialized,
  serialize: ({ text }: Serialized): string => text,
};

function replay(
  { addSerializer, getSerializers, toMatchSnapshot }: Library,
  state: SnapshotState,
  { name, stack = '' }: DeferredSnapshot,
  value: string,
  mayWrite: boolean,
): string | undefined {
  if (!getSerializers().includes(printAsIs)) addSerializer(printAsIs);
  // The child has wrapped a multi-line snapshot in line breaks. They are removed, since Jest adds them again.
  const received = new Serialized(value.includes('\n') ? value.slice(1, -1) : value);
  const fields = snapshotFields(state);
  const { update } = fields;
  if (!mayWrite) fields.update = 'none';
  const context = { snapshotState: state, currentTestName: name };
  const { pass, message } = toMatchSnapshot.call(context as never, received) as {
    pass: boolean;
    message: () => string;
  };
  fields.update = update;
  const frames = stack.split('\n').filter((line) => /^\s+at /.test(line));
  const caller = frames.findIndex((line) => !line.includes('node_modules'));
  return pass
    ? undefined
    : [`Error: ${message()}`, ...frames.slice(Math.max(caller, 0))].join('\n');
}

function keysOf(state: SnapshotState, fullName: string): string[] {
  return state.getUncheckedKeys().filter((key) => isNamedAfter(key.replace(/ \d+$/, ''), fullName));
}
