import type { Event, FileEnd, FinishedTest, LateError, Step } from '../protocol/events';
import type { PlainError } from '../protocol/plain';
import type { SnapshotChanges } from '../protocol/snapshots';

/** A child's event, or the parent's note of which tests it was told to run. */
export type Entry = Event | { type: 'selected'; wanted: number[] };

export type Phase =
  'starting' | 'loading' | 'between' | 'waiting' | 'afterAll' | 'teardown' | 'exit' | 'idle';

/** Why a wanted test has no result of its own. */
export type Loss =
  | { kind: 'running'; step?: Step; alongside: number[] }
  | { kind: 'beforeAll'; step: Step }
  | { kind: 'not-run' };

/** What went wrong with a file, outside its tests. */
export type Fault = { phase: Phase; step?: Step } | { error: PlainError };

/** What became of one file in one job. Each wanted test is in exactly one of the first three. */
export interface Account {
  finished: Map<number, FinishedTest>;
  lost: Map<number, Loss>;
  /** Never started, so a new process may run them. */
  remaining: number[];
  fault?: Fault;
  end?: FileEnd;
  /** Errors that no result in `finished` or `end` tells of, each with its test if that is known. */
  late: LateError[];
  snapshots: SnapshotChanges[];
  /** The hooks that ran. */
  hooks: Step[];
}

interface Page extends Account {
  wanted?: readonly number[];
  isSelected: boolean;
  isOver: boolean;
  isWaiting?: boolean;
  running: Set<number>;
  steps: Map<number, Step>;
}

/**
 * Accounts for every test of a job, from its events and whether its process died.
 * `wanted` holds each file's tests, where those are known before it loads.
 */
export function settle(
  wanted: readonly (readonly number[] | undefined)[],
  entries: readonly Entry[],
  died: boolean,
): Account[] {
  const pages = wanted.map(openPage);
  let current = -1;
  for (const entry of entries) {
    if (entry.type === 'file-start') current++;
    const page = pages[current];
    if (page) enter(page, entry);
  }

  const last = pages[current];
  if (died && last) chargeDeath(last);
  for (const [place, page] of pages.entries()) {
    if (died && !last) page.fault = { phase: 'starting' };
    const open = (page.wanted ?? []).filter((id) => !page.finished.has(id) && !page.lost.has(id));
    // A load that settled nothing would settle nothing again, so restarts cannot loop.
    const mayGoOn =
      died && last && (place > current || (!page.isOver && open.length !== page.wanted?.length));
    if (mayGoOn) page.remaining = open;
    else for (const id of open) page.lost.set(id, { kind: 'not-run' });
  }
  return pages;
}

function openPage(wanted: readonly number[] | undefined): Page {
  return {
    wanted,
    finished: new Map(),
    lost: new Map(),
    remaining: [],
    late: [],
    snapshots: [],
    hooks: [],
    isSelected: false,
    isOver: false,
    running: new Set(),
    steps: new Map(),
  };
}

function enter(page: Page, entry: Entry): void {
  switch (entry.type) {
    case 'selected':
      page.wanted = entry.wanted;
      page.isSelected = true;
      break;
    case 'test-start':
      // Under `jest.retryTimes` a test starts again, and its earlier result no longer stands.
      page.finished.delete(entry.id);
      page.late = page.late.filter(({ id }) => id !== entry.id);
      page.running.add(entry.id);
      break;
    case 'test-end':
      page.finished.set(entry.id, entry);
      page.running.delete(entry.id);
      break;
    case 'step-start':
      page.steps.set(entry.key, entry.step);
      if (entry.step.kind !== 'test') page.hooks.push(entry.step);
      break;
    case 'step-end':
      page.steps.delete(entry.key);
      break;
    case 'waiting':
      page.isWaiting = entry.limit !== undefined;
      break;
    case 'late-error':
      page.late.push(entry);
      break;
    case 'snapshots':
      page.snapshots.push(entry.changes);
      break;
    case 'file-end':
      for (const test of entry.tests) page.finished.set(test.id, test);
      page.late = page.late.filter(({ isFiled }) => !isFiled);
      page.end = entry;
      page.isOver = true;
      break;
    case 'file-error':
      page.fault = { error: entry.error };
      page.isOver = true;
      break;
  }
}

function chargeDeath(page: Page): void {
  if (page.isOver) {
    page.fault ??= { phase: 'exit' };
    return;
  }
  const steps = [...page.steps.values()];
  const isOwn = (step: Step): boolean => !step.kind.endsWith('All');
  for (const id of page.running) {
    const step = steps.find((it) => isOwn(it) && it.tests.includes(id));
    const alongside = [...page.running].filter((other) => other !== id);
    page.lost.set(id, { kind: 'running', step, alongside });
  }
  for (const step of steps) {
    if (step.kind === 'afterAll') page.fault = { phase: 'afterAll', step };
    if (step.kind !== 'beforeAll') continue;
    for (const id of step.tests) {
      if (!page.wanted?.includes(id) || page.lost.has(id)) continue;
      page.finished.delete(id);
      page.lost.set(id, { kind: 'beforeAll', step });
    }
  }
  if (page.lost.size > 0 || page.fault) return;
  const isDone = page.wanted?.every((id) => page.finished.has(id));
  const whenDone = page.isWaiting ? 'waiting' : 'teardown';
  page.fault = { phase: !page.isSelected ? 'loading' : isDone ? whenDone : 'between' };
}
