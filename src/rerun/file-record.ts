import type { TestResult } from '@jest/test-result';
import { isRecord } from '../options/checks';

/** How a record knows a test from one run to the next. */
export interface TestKey {
  /** The test's full name. */
  name: string;
  /** Tells a row of `.each` by its values, since a shuffled table gives that row another title. */
  rows?: string;
  /** The test's named group. */
  group?: string;
  /** Whether an open test has failed, and was not just left unrun. */
  hasFailed?: boolean;
}

/** What runs have left to do in one test file. */
export interface FileRecord {
  /** Whether the file has failed outside its tests, or has not run. */
  whole?: boolean;
  /** The tests that have failed or have not run. */
  open?: TestKey[];
  /** The identities of the file's other tests. They are kept only beside open ones, to tell which are new. */
  others?: string[];
  /** The named groups that have tests in the file. */
  groups?: string[];
}

export function hasWork({ whole = false, open = [] }: FileRecord): boolean {
  return whole || open.length > 0;
}

/** Makes the record of a file with these tests, of which those at the indexes in `open` are left to do. */
export function makeRecord(tests: readonly TestKey[], open: ReadonlySet<number>): FileRecord {
  const groups = [...new Set(tests.flatMap(({ group }) => group ?? []))];
  const others = tests.filter((_, id) => !open.has(id)).map(identify);
  return {
    ...(open.size > 0 && { open: tests.filter((_, id) => open.has(id)), others }),
    ...(groups.length > 0 && { groups }),
  };
}

/** Makes a record from Jest's result alone, in which a test that did not get to run looks skipped. */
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

/** Joins two records of a file. What either has left to do is left to do. */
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
 * Finds a record's open tests among those that the file declares now. A test that is `missing` may have
 * been renamed, and a row may have been edited, so the tests that the record does not know are then open too.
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

/** Gives the indexes of the tests that a record has as failed. */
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

/** Checks the shape of a record that was read from a file. */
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
