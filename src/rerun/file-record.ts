// A failure leaves a file's record only when its test passes together with the tests that had shared its process.
import { isRecord } from '../options/checks';
import type { Progress } from '../results/file-result';
import { hashOf } from '../system/digest';
import { addTo } from '../system/lists';
import { printable } from '../system/text';

export interface TestKey {
  name: string;
  /** Identifies a test of `test.each` by its row's values, since its title may change when the table is shuffled. */
  rows?: string;
  group?: string;
  /** A digest of the test's failure. A test that is on record without one has not run. */
  failure?: string;
}

/** The tests of one process that have failed or have not run. */
export interface Debt {
  tests: TestKey[];
  /** The names of all the file's tests in that process. If it is absent, the debt needs every test of the file. */
  mates?: string[];
}

export interface FileRecord {
  /** Whether the whole file is left to rerun, because it has failed outside its tests or has not run. */
  whole?: boolean;
  debts?: Debt[];
  /** The named groups that the file has tests in. */
  groups?: string[];
}

/** A test that a file declares now. Tests with the same `process` share one. */
export type Declared = TestKey & { process: string };
export type Outcome = Declared & Progress['tests'][number];

export function hasWork({ whole = false, debts = [] }: FileRecord = {}): boolean {
  return whole || debts.length > 0;
}

export function debtsOf(tests: readonly Outcome[]): Debt[] {
  const processes = new Map<string, [Outcome, ...Outcome[]]>();
  for (const test of tests) addTo(processes, test.process, test);
  return [...processes.values()].flatMap((all) => {
    const open = all.filter(({ state }) => state === 'failed' || state === 'unrun');
    const keys = open.map(({ name, rows, group, failure }) => ({
      name,
      rows,
      group,
      failure: failure === undefined ? undefined : digestFailure(failure),
    }));
    const mates = open.some((it) => it.needsWholeFile) ? undefined : all.map(({ name }) => name);
    return open.length > 0 ? { tests: keys, mates } : [];
  });
}

/**
 * Returns what is left of a record after a run of its file. A failed test that the file no longer runs stays on record,
 * unless the run `settles` the file. `hasGroupRun` tells whether a named group has run in all its other files.
 */
export function whatIsLeft(
  { whole, debts = [] }: FileRecord,
  tests: readonly Outcome[],
  { settles, hasGroupRun }: { settles: boolean; hasGroupRun: (group: string) => boolean },
): FileRecord {
  const hasRun = ({ state }: Outcome): boolean => state !== 'unrun' && state !== 'left out';
  const isComplete = tests.length > 0 && tests.every(hasRun);
  const left = debts.flatMap((debt) => {
    const isMate = mateMatcher(debt);
    const haveMatesRun = tests.length > 0 && tests.filter(isMate).every(hasRun);
    const stays = (key: TestKey): boolean => {
      const found = tests.filter(matcherOf([key]));
      if (found.every(({ state }) => state === 'skipped'))
        return !(isComplete && settles) && (key.failure !== undefined || !haveMatesRun);
      return !(haveMatesRun && found.every(hasRun) && (!key.group || hasGroupRun(key.group)));
    };
    const open = debt.tests.filter(stays);
    return open.length > 0 ? { ...debt, tests: open } : [];
  });
  return { whole: whole && !isComplete, debts: left };
}

export function joinRecords(records: readonly FileRecord[]): FileRecord {
  const byMates = new Map<string, Debt>();
  for (const { tests, mates } of records.flatMap(({ debts = [] }) => debts)) {
    const all = [...(byMates.get(String(mates))?.tests ?? []), ...tests];
    // A test keeps only its latest failure, which no later run that has not reached the test replaces.
    const sorted = all.toSorted((a, b) => Number(Boolean(a.failure)) - Number(Boolean(b.failure)));
    const latest = new Map(sorted.map((test) => [`${test.name}\0${test.rows}`, test]));
    byMates.set(String(mates), { tests: [...latest.values()], mates });
  }
  const groups = [...new Set(records.flatMap(({ groups = [] }) => groups))];
  return {
    ...(records.some(({ whole }) => whole) && { whole: true }),
    ...(byMates.size > 0 && { debts: [...byMates.values()] }),
    ...(groups.length > 0 && { groups }),
  };
}

export function matcherOf(tests: readonly TestKey[]): (test: TestKey) => boolean {
  const [names, allRows] = [
    new Set(tests.map((it) => it.name)),
    new Set(tests.map((it) => it.rows)),
  ];
  return ({ name, rows }) => names.has(name) || (rows !== undefined && allRows.has(rows));
}

export function mateMatcher({ mates }: Debt): (test: TestKey) => boolean {
  const names = mates && new Set(mates);
  return ({ name }) => names?.has(name) ?? true;
}

/** Digests a failure's own words. Its stack, code frame and last output change with any edit. */
export function digestFailure(message: string): string {
  const [words = ''] = printable(message).split(/\n +at |\n\n(?:[ >]*\d+ \||Last output:|Rerun:)/);
  return hashOf(words.trim()).slice(0, 12);
}

export function isFileRecord(value: unknown): value is FileRecord {
  const isListOf = (list: unknown, isItem: (item: unknown) => boolean): boolean =>
    Array.isArray(list) && list.every(isItem);
  const isText = (item: unknown): boolean => typeof item === 'string';
  const isDebt = (debt: unknown): boolean =>
    isRecord(debt) &&
    isListOf(debt.tests, (test) => isRecord(test) && isText(test.name)) &&
    isListOf(debt.mates ?? [], isText);
  return (
    isRecord(value) && isListOf(value.debts ?? [], isDebt) && isListOf(value.groups ?? [], isText)
  );
}
