import { readFileSync } from 'node:fs';
import type { Test } from '@jest/test-result';
import type { Mark } from '../shared/mark/types';
import { UsageError } from '../shared/options/checks';
import type { DeclaredTest, Tree } from '../shared/protocol/events';
import type { Durations } from '../shared/protocol/gaps';
import type { SelectedTest } from '../shared/protocol/job';
import { addTo, itemAt } from '../shared/system/lists';
import { relativePath } from '../shared/system/paths';
import { readEnvironment, readFileMark, type WantedEnvironment } from './docblock';
import { matchTests } from './match';
import { changesLaunch } from './merge-marks';
import { type Placement, placeTest } from './placement';
import type { Project } from './project';

/** Compares test files by the code units of their paths, so that the order is the same in every locale. */
export function byPath(a: TestFile, b: TestFile): number {
  return Number(a.name > b.name) - Number(a.name < b.name);
}

/** A test file and the tests that its first load has declared. A test's id is its index in `tests`. */
export class TestFile {
  readonly test: Test;
  readonly project: Project;
  readonly path: string;
  /** The file's path from the project's root. */
  readonly name: string;
  readonly transformKeys = new Set<string>();
  durations: Durations = {};
  fileMark?: Mark;
  environment: WantedEnvironment = {};
  /** Whether the file's text suggests that it has marks. This guess only chooses where the file loads first. */
  mayHaveMarks = false;
  tree?: Tree;
  placements: (Placement | undefined)[] = [];
  /** In a rerun, the tests that run first, each with the digests of its failures that are on record. */
  quick?: ReadonlyMap<number, string[]>;

  /** The ids of the tests that may run, by full name. */
  readonly #namesakes = new Map<string, [number, ...number[]]>();
  #selected?: Set<number>;

  constructor(test: Test, project: Project) {
    this.test = test;
    this.project = project;
    this.path = test.path;
    this.name = relativePath(project.config.rootDir, test.path);
  }

  get isDiscovered(): boolean {
    return this.tree !== undefined;
  }

  get tests(): readonly DeclaredTest[] {
    return this.tree?.tests ?? [];
  }

  /** The ids of the file's tests, without those that a rerun has left out. */
  get ids(): number[] {
    return [...(this.#selected ?? this.tests.keys())];
  }

  testAt(id: number): DeclaredTest {
    return itemAt(this.tests, id);
  }

  get isNarrowed(): boolean {
    return this.#selected !== undefined;
  }

  /** Whether all the file's tests are isolated, so that no shared worker ever loads the file. */
  get isIsolated(): boolean {
    return Boolean(this.fileMark ?? this.project.settings.isolate);
  }

  /** Reads the file's mark and environment from its docblock. Throws if the file cannot be read or the docblock is wrong. */
  readDocblock(): void {
    const source = readFileSync(this.path, 'utf8');
    this.mayHaveMarks = source.includes('jest-isolated') || Boolean(this.project.groupBy);
    this.environment = readEnvironment(source);
    this.fileMark = readFileMark(source, this.path);
  }

  discover(tree: Tree): void {
    this.placements = tree.tests.map((test, id) => placeTest(test, id, this));
    this.tree = tree;
    for (const id of this.runnable([...tree.tests.keys()]))
      addTo(this.#namesakes, this.fullName(id), id);
  }

  /** Leaves all tests but these out of a rerun. The tests that are left out are reported as skipped. */
  narrowTo(ids: readonly number[], quick: TestFile['quick']): void {
    this.quick = quick;
    this.#selected = new Set(ids);
  }

  /** Frees the data that was kept for later loads of the file, once there will be none. */
  forget(): void {
    this.tree &&= { ...this.tree, tests: [], modules: [], cases: [] };
    this.placements = [];
    this.durations = {};
    this.#selected?.clear();
    this.transformKeys.clear();
    this.#namesakes.clear();
  }

  idsWhere(matches: (test: DeclaredTest, placement?: Placement) => boolean): number[] {
    return this.ids.filter((id) => matches(this.testAt(id), this.placements[id]));
  }

  runnable(ids: readonly number[]): number[] {
    return ids.filter((id) => this.tests[id]?.status === 'run' || this.isUndecided(id));
  }

  /** Whether a test that the first load skipped might still run in its own process, whose variables or flags differ. */
  isUndecided(id: number): boolean {
    const mark = this.tests[id]?.isSkippedInCode && this.placements[id]?.mark;
    if (!mark) return false;
    return !this.isIsolated || mark.group !== this.fileMark?.group || changesLaunch(mark);
  }

  /** Whether the source marks any of these tests. `--isolated` and `groupBy` do not count. */
  hasMark(ids: readonly number[]): boolean {
    return Boolean(this.fileMark) || ids.some((id) => this.tests[id]?.marks.length);
  }

  fullName(id: number): string {
    return this.tests[id]?.titles.join(' ') ?? '';
  }

  label(id: number): string {
    return [this.name, ...(this.tests[id]?.titles ?? [])].join(' › ');
  }

  /** Finds some of the file's tests in a later load. Throws if that load has declared other tests than the first. */
  select(ids: readonly number[], load: Tree, isShuffled: boolean): SelectedTest[] {
    const match = load === this.tree ? undefined : matchTests(this.tests, load.tests);
    if (match && 'difference' in match) {
      throw new UsageError(
        `This file declares different tests each time it is loaded: ${match.difference}.\n` +
          'Each process loads it again, so it must declare the same tests whatever the time, ' +
          'the environment or chance.',
      );
    }
    const here = new Set(ids);
    return ids.map((id) => {
      const namesakes = this.#namesakes.get(this.fullName(id)) ?? [];
      const isUnsure = namesakes.some((other) => !here.has(other) && (isShuffled || other < id));
      const index = match?.indexes[id] ?? id;
      const { rows, titles } = this.testAt(id);
      const hasMoved = index !== id && rows !== undefined && rows === load.tests[index]?.rows;
      return {
        id,
        index,
        titles: hasMoved ? titles : undefined,
        deferSnapshots: isUnsure || undefined,
      };
    });
  }
}
