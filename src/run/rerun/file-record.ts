// A failure leaves a file's record only when its test passes together with the tests that had shared its process.
import * as v from '@badrap/valita';
import type { Progress } from '../../results/file-result';
import { addTo } from '../../shared/system/lists';

export const TEXTS = v.array(v.string());

const TEST_KEY = v.object({
  name: v.string(),
  /** Identifies a test of `test.each` by its row's values, since its title may change when the table is shuffled. */
  rows: v.string().optional(),
  /** A digest of the test's failure. A test that is on record without one has not run. */
  failure: v.string().optional(),
  /** Whether the test has passed alone in the run in which it failed, so that a rerun need not try that again. */
  passesAlone: v.boolean().optional(),
  /** The number of tests with this name that ran, if there were several. */
  namesakes: v.number().optional(),
});

/** The tests of one process that have failed or have not run. */
const DEBT = v.object({
  tests: v.array(TEST_KEY),
  /** The names of all the file's tests in that process. If it is absent, the debt needs every test of the file. */
  mates: TEXTS.optional(),
  /** The number of the file's tests that ran in that process. It shows a mate that is gone, and not one that is renamed. */
  size: v.number().optional(),
  /** The number of tests that the file declared. With fewer, a title such as `case 2` may have passed to another test. */
  declared: v.number().optional(),
  /** The named groups of those tests, which may have tests in other files too. */
  groups: TEXTS.optional(),
});

export const FILE_RECORD = v.object({
  /** Whether the whole file is left to rerun, because it has failed outside its tests or has not run. */
  whole: v.boolean().optional(),
  /** The number of tests that ran when the file failed outside its tests. */
  size: v.number().optional(),
  debts: v.array(DEBT).optional(),
  /** The named groups that the file has tests in. */
  groups: TEXTS.optional(),
});

export type TestKey = v.Infer<typeof TEST_KEY>;
export type Debt = v.Infer<typeof DEBT>;
export type FileRecord = v.Infer<typeof FILE_RECORD>;

/** A test that a file declares now. Tests with the same `process` share one. */
export type Declared = TestKey & { process: string; group?: string };
export type Outcome = Declared & Progress['tests'][number];

export function hasWork({ whole = false, debts = [] }: FileRecord = {}): boolean {
  return whole || debts.length > 0;
}

export const hasRun = ({ state }: Outcome): boolean => state === 'passed' || state === 'failed';

export function debtsOf(outcomes: readonly Outcome[]): Debt[] {
  const selected = outcomes.filter(({ state }) => state !== 'left out');
  const processes = new Map<string, [Outcome, ...Outcome[]]>();
  const byName = new Map<string, [Outcome, ...Outcome[]]>();
  for (const test of selected) {
    addTo(processes, test.process, test);
    if (hasRun(test)) addTo(byName, test.name, test);
  }
  const keyOf = ({ name, rows, failure, passesAlone }: Outcome): TestKey => {
    const { length } = byName.get(name) ?? [];
    return { name, rows, failure, passesAlone, namesakes: length > 1 ? length : undefined };
  };
  return [...processes.values()].flatMap((all) => {
    const tests = all.filter(({ state }) => state === 'failed' || state === 'unrun').map(keyOf);
    if (tests.length === 0) return [];
    const mates = all.some((it) => it.needsWholeFile) ? selected : all;
    const size = all.filter(hasRun).length;
    const declared = outcomes.length;
    return { tests, mates: mates.map(({ name }) => name), size, declared, groups: groupsOf(mates) };
  });
}

export function groupsOf(tests: readonly Declared[]): string[] {
  return [...new Set(tests.flatMap(({ group }) => group ?? []))];
}

/**
 * Returns what is left of a record after a run of its file. Only a run that `settles` the file accepts that tests are gone,
 * skipped or in other processes now. `hasGroupRun` tells whether a named group has run in all its other files.
 */
export function whatIsLeft(
  { whole, size = 0, debts = [] }: FileRecord,
  tests: readonly Outcome[],
  { settles, hasGroupRun }: { settles: boolean; hasGroupRun: (group: string) => boolean },
): FileRecord {
  const wasReached = ({ state }: Outcome): boolean => state !== 'unrun' && state !== 'left out';
  const isComplete = tests.length > 0 && tests.every(wasReached);
  const isSettled = settles && isComplete;
  const ran = tests.filter(hasRun);
  const left = debts.flatMap((debt) => {
    const haveMatesRun =
      tests.length > 0 &&
      tests.filter(mateMatcher(debt)).every(wasReached) &&
      (debt.groups ?? []).every(hasGroupRun);
    const isCleared = (key: TestKey): boolean => {
      const found = ran.filter(matcherOf([key]));
      if (isSettled || !key.failure) return haveMatesRun || (isSettled && found.length === 0);
      const together = ran.filter(({ process }) => found.some((it) => it.process === process));
      return (
        haveMatesRun &&
        found.length >= (key.namesakes ?? 1) &&
        together.length >= (debt.size ?? 0) &&
        tests.length >= (debt.declared ?? 0)
      );
    };
    const open = debt.tests.filter((key) => !isCleared(key));
    return open.length > 0 ? { ...debt, tests: open } : [];
  });
  const staysWhole = whole && !isSettled && !(isComplete && ran.length >= size);
  return { ...(staysWhole && { whole, size }), debts: left };
}

export function joinRecords(records: readonly FileRecord[]): FileRecord {
  const byMates = new Map<string, Debt>();
  for (const { tests, ...process } of records.flatMap(({ debts = [] }) => debts)) {
    const key = JSON.stringify(process);
    const all = [...(byMates.get(key)?.tests ?? []), ...tests];
    // A test keeps only its latest failure, which no later run that has not reached the test replaces.
    const sorted = all.toSorted((a, b) => Number(Boolean(a.failure)) - Number(Boolean(b.failure)));
    const latest = new Map(sorted.map((test) => [`${test.name}\0${test.rows}`, test]));
    byMates.set(key, { tests: [...latest.values()], ...process });
  }
  const groups = [...new Set(records.flatMap(({ groups = [] }) => groups))];
  const size = Math.max(0, ...records.map((it) => it.size ?? 0));
  return {
    ...(records.some(({ whole }) => whole) && { whole: true }),
    ...(size > 0 && { size }),
    ...(byMates.size > 0 && { debts: [...byMates.values()] }),
    ...(groups.length > 0 && { groups }),
  };
}

export function matcherOf(tests: readonly TestKey[]): (test: TestKey) => boolean {
  const names = new Set(tests.map(({ name }) => name));
  const allRows = new Set(tests.map(({ rows }) => rows));
  return ({ name, rows }) => names.has(name) || (rows !== undefined && allRows.has(rows));
}

export function mateMatcher({ mates }: Debt): (test: TestKey) => boolean {
  const names = mates && new Set(mates);
  return ({ name }) => names?.has(name) ?? true;
}
