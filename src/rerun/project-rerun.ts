import { existsSync } from 'node:fs';
import { warn } from '../jest/warn';
import type { TestFile } from '../plan/test-file';
import { readOrEmpty } from '../system/fallback';
import { indent, printable } from '../system/text';
import { type FileRecord, findFailed, findOpen, hasWork, type TestKey } from './file-record';
import { keysOf } from './recording';

/** Matches a group's name in a call of `isolated`, in a mark's options or in a docblock. */
const MARK =
  /(?:\bisolated(?:\.block)?\(|\bgroup:)\s*(['"`])(.*?)\1|@jest-isolated[ \t]+(.*?)[ \t]*(?:\*\/|$)/gm;

export class ProjectRerun {
  readonly records: Map<string, FileRecord>;
  #takesUnknown: boolean;
  readonly #groups = new Set<string>();

  constructor(records: Map<string, FileRecord>, takesUnknown: boolean) {
    this.records = records;
    this.#takesUnknown = takesUnknown;
  }

  get open(): string[] {
    return [...this.records].filter(([, record]) => hasWork(record)).map(([file]) => file);
  }

  /**
   * Forgets and returns the test files to rerun that no longer exist.
   * They may have been renamed, so any new files are run too.
   */
  dropMissing(): string[] {
    const missing = this.open.filter((file) => !existsSync(file));
    for (const file of missing) this.records.delete(file);
    this.#takesUnknown ||= missing.length > 0;
    return missing;
  }

  chooseFiles(found: readonly string[]): Set<string> {
    for (const file of this.#takesUnknown ? found : [])
      if (!this.records.has(file)) this.records.set(file, { whole: true });
    const open = new Set(found.filter((file) => hasWork(this.records.get(file) ?? {})));
    const known = [...new Set([...this.records.values()].flatMap(({ groups = [] }) => groups))];
    for (const file of open) {
      const { whole, open: tests = [], groups = [] } = this.records.get(file) ?? {};
      const joined = namedIn(file, known).filter((it) => !groups.includes(it));
      const wanted = whole ? groups : tests.flatMap(({ group }) => group ?? []);
      for (const group of [...wanted, ...joined]) this.#groups.add(group);
    }
    const groups = [...this.#groups];
    const isMember = (file: string): boolean =>
      groups.some((it) => this.records.get(file)?.groups?.includes(it)) ||
      namedIn(file, groups).length > 0;
    return new Set(found.filter((file) => open.has(file) || isMember(file)));
  }

  chooseTests(file: TestFile): string | undefined {
    const record = this.records.get(file.path) ?? {};
    const tests = keysOf(file);
    const { ids, missing } = findOpen(record, tests);
    for (const name of missing)
      warn(printable(`The test "${name}" no longer exists in ${file.name}.`));
    const chosen = withCompanions(ids, tests, this.#groups);
    const newGroups = new Set(chosen.flatMap((id) => tests[id]?.group ?? []));
    for (const group of record.whole ? [] : newGroups) {
      if (this.#groups.has(group)) continue;
      const text = `A test to rerun in ${file.name} has joined the group "${group}" since the last run. The group's tests in other files may not run.`;
      warn(printable(text));
    }
    file.narrowTo(chosen);
    return checkSkips(file, findFailed(record, tests));
  }
}

/** Warns of each test that failed last time and that the rerun would skip. Returns an error if a stray `.only` is the cause. */
function checkSkips(file: TestFile, failed: number[]): string | undefined {
  const { testNamePattern = '' } = file.project.globalConfig;
  const filter = new RegExp(testNamePattern, 'i');
  const unfocused: string[] = [];
  for (const id of failed.filter((it) => file.runnable([it]).length === 0)) {
    const name = printable(file.fullName(id));
    if (!file.tests[id]?.isSkippedInCode && filter.test(file.fullName(id))) unfocused.push(name);
    else warn(`The failed test "${name}" in ${file.name} is skipped now, so it is left to rerun.`);
  }
  return unfocused.length > 0
    ? `An .only keeps these failed tests from running again. Remove it.\n${indent(unfocused.join('\n'), 2)}`
    : undefined;
}

/** Adds the tests that must be rerun with the given ones: their named groups, and same-named tests, which share snapshot keys. */
function withCompanions(
  ids: readonly number[],
  tests: readonly TestKey[],
  wantedGroups: ReadonlySet<string>,
): number[] {
  const chosen = ids.flatMap((id) => tests[id] ?? []);
  const names = new Set(chosen.map(({ name }) => name));
  const groups = new Set([...wantedGroups, ...chosen.flatMap(({ group }) => group ?? [])]);
  const more = tests.flatMap(({ name, group }, id) =>
    names.has(name) || (group !== undefined && groups.has(group)) ? [id] : [],
  );
  return more.length > ids.length ? withCompanions(more, tests, groups) : more;
}

/** Guesses from a test file's source text which of the given named groups it has tests in. */
function namedIn(file: string, groups: readonly string[]): string[] {
  if (groups.length === 0) return [];

  const marks = [...readOrEmpty(file).matchAll(MARK)].map(
    ([, , quoted, inDocblock]) => quoted ?? inDocblock,
  );
  return groups.filter((group) => marks.includes(group));
}
