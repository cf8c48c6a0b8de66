import type { TestResult } from '@jest/test-result';
import { isRecord } from '../options/checks';

export interface TestKey {
  name: string;
  /** Identifies a test of `test.each` by its row's values, since its title may change when the table is shuffled. */
  rows?: string;
  group?: string;
  /** Whether a test that is left to rerun has failed, and was not just left unrun. */
  hasFailed?: boolean;
}

export interface FileRecord {
  /** Whether the whole file is left to rerun, because it has failed outside its tests or has not run. */
  whole?: boolean;
  open?: TestKey[];
  /** The keys of the tests that need no rerun, by which a new test is told from an old one. Absent if no test is left to rerun. */
  others?: string[];
  groups?: string[];
}

export function hasWork({ whole = false, open = [] }: FileRecord): boolean {
  return whole || open.length > 0;
}

export function makeRecord(tests: readonly TestKey[], open: ReadonlySet<number>): FileRecord {
  const groups = [...new Set(tests.flatMap(({ group }) => group ?? []))];
  const others = tests.filter((_, id) => !open.has(id)).map(identify);
  return {
    ...(open.size > 0 && { open: tests.filter((_, id) => open.has(id)), others }),
    ...(groups.length > 0 && { groups }),
  };
}

/**
 * Makes a record from Jest's result alone.
 * Jest reports unrun tests as skipped, so after a failure skipped tests are rerun too.
 */
export function recordOfResult(result: TestResult, wasCutOff = false): FileRecord {
  const { testResults, testExecError, numFailingTests } = result;
  const failed = testResults.filter(({ status }) => status === 'failed');
  if (testExecError || numFailingTests > failed.length) return { whole: true };
  const mayBeUnrun = wasCutOff || failed.length > 0;
  const open = testResults.flatMap(({ status }, id) =>
    status === 'failed' || (status === 'pending' && mayBeUnrun) ? [id] : [],
  );
  return makeRecord(
    testResults.map(({ fullName, status }) => ({ name: fullName, hasFailed: status === 'failed' })),
    new Set(open),
  );
}

export function joinRecords(a: FileRecord = {}, b: FileRecord = {}): FileRecord {
  const open = [...(a.open ?? []), ...(b.open ?? [])];
  return {
    whole: a.whole || b.whole,
    open: [...new Map(open.map((test) => [JSON.stringify(test), test])).values()],
    others: [...new Set([...(a.others ?? []), ...(b.others ?? [])])],
    groups: [...new Set([...(a.groups ?? []), ...(b.groups ?? [])])],
  };
}

/**
 * Finds a record's tests among those that the file declares now.
 * A missing test may have been renamed, so if there is one, the file's new tests are rerun too.
 */
export function findOpen(
  { whole, open = [], others }: FileRecord,
  tests: readonly TestKey[],
): { ids: number[]; missing: string[] } {
  const [isOpen, isDeclared] = [matcherOf(open), matcherOf(tests)];
  const missing = open.filter((test) => !isDeclared(test)).map(({ name }) => name);
  const [known, declared] = [new Set(others), new Set(tests.flatMap((it) => [it.name, it.rows]))];
  const hasChanged = open.some((test) => !declared.has(identify(test)));
  const ids = tests.flatMap((test, id) =>
    whole || isOpen(test) || (hasChanged && !known.has(identify(test))) ? [id] : [],
  );
  return { ids, missing };
}

export function findFailed({ open = [] }: FileRecord, tests: readonly TestKey[]): number[] {
  const hasFailed = matcherOf(open.filter((test) => test.hasFailed));
  return tests.flatMap((test, id) => (hasFailed(test) ? [id] : []));
}

function identify({ name, rows }: TestKey): string {
  return rows ?? name;
}

function matcherOf(tests: readonly TestKey[]): (test: TestKey) => boolean {
  const names = new Set(tests.map(({ name }) => name));
  const allRows = new Set(tests.map(({ rows }) => rows));
  return ({ name, rows }) => names.has(name) || (rows !== undefined && allRows.has(rows));
}

export function isFileRecord(value: unknown): value is FileRecord {
  const isListOf = (list: unknown, isItem: (item: unknown) => boolean): boolean =>
    list === undefined || (Array.isArray(list) && list.every(isItem));
  const isText = (item: unknown): boolean => typeof item === 'string';
  return (
    isRecord(value) &&
    isListOf(value.open, (test) => isRecord(test) && isText(test.name)) &&
    isListOf(value.others, isText) &&
    isListOf(value.groups, isText)
  );
}
