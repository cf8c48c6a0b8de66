import type { TestFile } from '../../plan/test-file';
import { addTo } from '../../shared/system/lists';
import { type Declared, type FileRecord, matcherOf, mateMatcher } from './file-record';

export function declaredIn(file: TestFile, id: number, isolates: boolean): Declared {
  const placement = file.placements[id];
  return {
    name: file.fullName(id),
    rows: file.testAt(id).rows,
    group: placement?.mark.group,
    process: (isolates && placement?.key) || 'shared',
  };
}

/** Narrows a file to the tests on record, the named `groups`, and the tests that share a process with any of those. */
export function chooseTests(
  file: TestFile,
  { whole, debts = [] }: FileRecord,
  groups: ReadonlySet<string>,
  pattern?: RegExp,
): void {
  const tests = file.ids.map((id) => ({ ...declaredIn(file, id, true), id }));
  const open = debts.flatMap((it) => it.tests);
  const [isOpen, mateMatchers] = [matcherOf(open), debts.map(mateMatcher)];
  const first = tests.filter(
    (it) => isOpen(it) || groups.has(it.group ?? '') || (whole && (pattern?.test(it.name) ?? true)),
  );
  // If a test or a row is gone, any of the file's tests may be its successor.
  const declared = new Set(tests.flatMap(({ name, rows }) => [name, rows]));
  const hasChanged = open.some(({ name, rows }) => !declared.has(rows ?? name));
  const mates = tests.filter((it) => hasChanged || mateMatchers.some((isMate) => isMate(it)));

  /** Adds the tests of the same name, which share snapshot keys, and those of the same process if they are `isBound`. */
  const widen = (some: typeof tests, isBound: (test: (typeof tests)[0]) => boolean): number[] => {
    const names = new Set(some.map(({ name }) => name));
    const processes = new Set(some.filter(isBound).map(({ process }) => process));
    const more = tests.filter(({ name, process }) => names.has(name) || processes.has(process));
    return more.length > new Set(some).size ? widen(more, isBound) : more.map(({ id }) => id);
  };
  // The tests of a marked block or a named group are steps that belong together, so none of them runs alone.
  const isStep = ({ id, group }: (typeof tests)[0]): boolean =>
    group !== undefined || file.testAt(id).marks.length > 0;
  const failures = new Map<string, [string, ...string[]]>();
  for (const { name, failure, passesAlone } of open)
    if (failure && !passesAlone) addTo(failures, name, failure);
  file.narrowTo(
    widen([...first, ...mates], () => true),
    new Map(widen(first, isStep).map((id) => [id, failures.get(file.fullName(id)) ?? []])),
  );
}
