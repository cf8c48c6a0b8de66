// A rerun passes only if it clears every failure that it was asked to run.
import { existsSync } from 'node:fs';
import type { Test, TestContext } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { TestFile } from '../../plan/test-file';
import type { Configs } from '../../shared/jest/configs';
import { isFiltered } from '../../shared/jest/support';
import { warn } from '../../shared/jest/warn';
import { UsageError } from '../../shared/options/checks';
import { relativePath } from '../../shared/system/paths';
import { listOf, plural } from '../../shared/system/text';
import { chooseTests } from './choose-tests';
import {
  type FileRecord,
  hasWork,
  joinRecords,
  type Outcome,
  type TestKey,
  whatIsLeft,
} from './file-record';
import { isMember, type Journals } from './journals';

/** Supplies a rerun's records, from this machine's journals or from results files. */
export interface Source {
  recordsOf(config: Config.ProjectConfig): [file: string, record: FileRecord][];
  /** Whether the records are incomplete, so that a test file with no record may need a rerun too. */
  hasGaps: boolean;
  hasFailed: boolean;
}

export class Rerun {
  readonly #globalConfig: Config.GlobalConfig;
  readonly #sources: readonly Source[];
  /** `-t` chooses among the failures here. Jest does not get it, since it would leave out the tests that they need. */
  readonly #pattern?: RegExp;
  readonly #projects = new Map<
    string,
    { config: Config.ProjectConfig; records: Map<string, FileRecord>; groups: Set<string> }
  >();

  constructor({ globalConfig, configs }: Configs, sources: readonly Source[], pattern?: RegExp) {
    this.#globalConfig = globalConfig;
    this.#sources = sources;
    this.#pattern = pattern;
    for (const config of configs) {
      const records = new Map<string, FileRecord>();
      for (const [file, record] of sources.flatMap((it) => it.recordsOf(config)))
        records.set(file, joinRecords([records.get(file) ?? {}, record]));
      this.#projects.set(config.id, { config, records, groups: new Set() });
    }
  }

  /** Takes the test files that Jest has found, and returns those to run. Throws if an empty run would hide a failure. */
  chooseFiles(found: readonly Test[], contexts: readonly TestContext[]): Test[] {
    const [chosen, leftOut, unknown]: [Test[], string[], string[]] = [[], [], []];
    for (const [id, { config, records, groups }] of this.#projects) {
      const own = new Map(
        found.filter((it) => it.context.config.id === id).map((it) => [it.path, it]),
      );
      for (const file of own.keys())
        if (!records.has(file) && this.#sources.some(({ hasGaps }) => hasGaps))
          records.set(file, { whole: true });
      const context = contexts.find((it) => it.config.id === id);
      // A failed file that is gone is chosen too, so that it fails in every report.
      const isSelected = (file: string): boolean =>
        own.has(file) || (Boolean(context) && !isFiltered(this.#globalConfig) && !existsSync(file));
      const asked = [...records.keys()].filter(
        (file) => isSelected(file) && hasWork(this.#askedOf(id, file)),
      );
      for (const record of asked.map((file) => this.#askedOf(id, file)))
        for (const it of record.whole ? [record] : (record.debts ?? []))
          for (const group of it.groups ?? []) groups.add(group);
      const members = [...records].filter(([file, record]) =>
        [...groups].some((group) => isMember(file, record, group, config)),
      );
      const files = new Set([...asked, ...members.map(([file]) => file)]);
      if (context) chosen.push(...[...files].map((path) => own.get(path) ?? { path, context }));
      leftOut.push(
        ...[...records.keys()].filter((it) => hasWork(records.get(it)) && !files.has(it)),
      );
      unknown.push(...[...own.keys()].filter((it) => !records.has(it)));
    }
    this.#announce(chosen, leftOut, unknown, found.length > 0);
    const places = new Map(found.map((test, place) => [test, place]));
    return chosen.sort((a, b) => (places.get(a) ?? -1) - (places.get(b) ?? -1));
  }

  /** Copies the rerun's records into this machine's journals, so that the next rerun runs only what still fails. */
  remember(journals: Journals): void {
    for (const { config, records } of this.#projects.values()) {
      const journal = journals.of(config);
      const known = new Set(journal.files);
      for (const [file, record] of records)
        if (hasWork(record) || record.groups || !known.has(file)) journal.add(file, record);
    }
  }

  chooseTests(file: TestFile): void {
    const { id } = file.project;
    const groups = this.#projects.get(id)?.groups ?? new Set();
    chooseTests(file, this.#askedOf(id, file.path), groups, this.#pattern);
  }

  /** Explains which of the failures that the rerun was asked to run in a file are still on record. */
  findUncleared(file: TestFile, tests: readonly Outcome[]): string | undefined {
    // The run is stopping early, which fails it for another reason.
    if (tests.some(({ state }) => state === 'unrun')) return undefined;
    const rules = { settles: false, hasGroupRun: (): boolean => true };
    const asked = this.#askedOf(file.project.id, file.path);
    const { whole, debts = [] } = whatIsLeft(asked, tests, rules);
    const names = new Set(debts.flatMap((it) => it.tests.map(({ name }) => name)));
    if (names.size === 0 && (!whole || this.#pattern)) return undefined;
    const heading =
      'These tests are on record, and have not passed with all the tests that were there when they failed:';
    return [
      names.size > 0
        ? listOf(heading, [...names], 10)
        : 'This file is on record, and has not run in full.',
      'Give the rerun the variables and flags of the first run, and remove any .only.',
      'If a test of this file was deleted, moved, renamed, marked or skipped on purpose, run this file without --isolated-rerun.',
    ].join('\n');
  }

  #askedOf(project: string, file: string): FileRecord {
    const { debts = [], ...rest } = this.#projects.get(project)?.records.get(file) ?? {};
    const isAsked = ({ name }: TestKey): boolean => this.#pattern?.test(name) ?? true;
    const narrowed = debts.map((debt) => ({ ...debt, tests: debt.tests.filter(isAsked) }));
    return { ...rest, debts: narrowed.filter(({ tests }) => tests.length > 0) };
  }

  #announce(chosen: Test[], leftOut: string[], unknown: string[], hasFound: boolean): void {
    const listFiles = (heading: string, files: string[]): string =>
      listOf(heading, [...new Set(files.map((it) => relativePath(process.cwd(), it)))].sort(), 10);
    const missing = [...chosen.map(({ path }) => path), ...leftOut].filter((it) => !existsSync(it));
    const notes = {
      'These test files were not in the earlier run, so they do not run now:': unknown,
      'These files are on record, and no longer exist. A run of all the tests settles them:':
        missing,
      'These files still need a rerun, but this run does not select them:': leftOut,
    };
    for (const [heading, files] of Object.entries(notes))
      if (files.length > 0) warn(listFiles(heading, files));
    if (chosen.length > 0)
      return warn(
        `Rerunning what failed or did not run, in ${plural(chosen.length, 'test file')}.`,
      );
    if (leftOut.length > 0 || !hasFound)
      throw new UsageError(
        'The arguments select nothing that is left to rerun. Give the rerun the arguments and config of the first run. ' +
          'To name results files, write --isolated-rerun=<file or folder>. To drop the record, run Jest with --clearCache.',
      );
    if (this.#sources.some(({ hasFailed }) => hasFailed))
      throw new UsageError(
        'The last run did not pass, but left no test to rerun. It failed outside its test files, as for a ' +
          'coverage threshold, obsolete snapshots or globalTeardown. Run it again without --isolated-rerun.',
      );
    warn('Nothing is left to rerun, since no failure is on record.');
  }
}
