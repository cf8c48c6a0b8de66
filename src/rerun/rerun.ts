import type { Test } from '@jest/test-result';
import type { Config } from '@jest/types';
import { warn } from '../jest/warn';
import { UsageError } from '../options/checks';
import type { TestFile } from '../plan/test-file';
import { relativePath } from '../system/paths';
import { indent, plural, printable, shorten } from '../system/text';
import { type FileRecord, joinRecords } from './file-record';
import { ProjectRerun } from './project-rerun';
import { journalOf } from './recording';

/** The key in Jest's global config under which the `jest-isolated` command passes a `Rerun` to the runner. */
export const RERUN = Symbol.for('jest-isolated.rerun');

const MOST_LISTED = 10;

export function rerunOf(globalConfig: Config.GlobalConfig): Rerun | undefined {
  return Reflect.get(globalConfig, RERUN) as Rerun | undefined;
}

/** Supplies a rerun's records, from this machine's journal or from results files. */
export interface Source {
  recordsOf(config: Config.ProjectConfig): ReadonlyMap<string, FileRecord>;
  /** Whether the records are incomplete, so that a test file with no record may need a rerun too. */
  hasGaps: boolean;
  hasFailed: boolean;
}

/** Reads the journals that the last run has left in Jest's cache. Throws if there are none. */
export function lastRun(configs: readonly Config.ProjectConfig[]): Source {
  const journals = configs.map(journalOf);
  if (!journals.some(({ records }) => records.size > 0))
    throw new UsageError(
      "--isolated-rerun has no record of an earlier run. The record lies in Jest's cache, and belongs to one folder and config.\n" +
        'Run the tests first, or name the results files of CI: --isolated-rerun=<file or folder>.',
    );
  return {
    recordsOf: (config) => journalOf(config).records,
    hasGaps: false,
    hasFailed: journals.some(({ hasFailed }) => hasFailed),
  };
}

export class Rerun {
  readonly #projects = new Map<string, { config: Config.ProjectConfig; rerun: ProjectRerun }>();
  readonly #hasFailed: boolean;

  constructor(configs: readonly Config.ProjectConfig[], sources: readonly Source[]) {
    this.#hasFailed = sources.some(({ hasFailed }) => hasFailed);
    const hasGaps = sources.some((it) => it.hasGaps);
    for (const config of configs) {
      const records = new Map<string, FileRecord>();
      for (const [file, record] of sources.flatMap((it) => [...it.recordsOf(config)]))
        records.set(file, joinRecords(records.get(file), record));
      this.#projects.set(config.id, { config, rerun: new ProjectRerun(records, hasGaps) });
    }
  }

  /** Takes the test files that Jest has found, and returns those to run. Throws if an empty run would hide a failure. */
  chooseFiles(found: readonly Test[]): Test[] {
    const chosen = new Set<Test>();
    const [missing, unknown]: [string[], string[]] = [[], []];
    for (const { config, rerun } of this.#projects.values()) {
      const tests = found.filter(({ context }) => context.config.id === config.id);
      missing.push(...rerun.dropMissing());
      const files = rerun.chooseFiles(tests.map((test) => test.path));
      for (const test of tests) if (files.has(test.path)) chosen.add(test);
      unknown.push(
        ...tests.map((it) => it.path).filter((it) => !rerun.records.has(it) && !files.has(it)),
      );
    }
    const leftOut = this.#findLeftOut([...chosen]);
    if (unknown.length > 0)
      warn(
        listFiles('These test files were not in the earlier run, so they do not run now:', unknown),
      );
    if (missing.length > 0)
      warn(listFiles('These test files no longer exist, so any new ones run instead:', missing));
    if (chosen.size === 0) this.#explainEmptyRun(leftOut, missing);
    else if (leftOut.length > 0)
      warn(
        listFiles(
          'These files still need a rerun, but Jest does not select them in this run:',
          leftOut,
        ),
      );
    else warn(`Rerunning what failed or did not run, in ${plural(chosen.size, 'test file')}.`);
    return found.filter((test) => chosen.has(test));
  }

  /** Copies the rerun's records into this machine's journal, so that the next rerun runs only what still fails. */
  remember(): void {
    for (const { config, rerun } of this.#projects.values()) {
      const journal = journalOf(config);
      for (const [file, record] of rerun.records) {
        const before = journal.records.get(file);
        const joined = joinRecords(before, record);
        if (!before || JSON.stringify(joined) !== JSON.stringify(joinRecords(before)))
          journal.note(file, joined);
      }
    }
  }

  chooseTests(file: TestFile): string | undefined {
    return this.#projects.get(file.project.id)?.rerun.chooseTests(file);
  }

  #findLeftOut(chosen: readonly Test[]): string[] {
    const paths = new Set(chosen.map((test) => test.path));
    const keys = new Set(chosen.map((test) => `${test.context.config.id} ${test.path}`));
    return [...this.#projects].flatMap(([id, { config, rerun }]) => {
      // A results file may name an unknown project. Its tests to rerun are kept only in the projects that have their test file.
      for (const file of rerun.open)
        if (paths.has(file) && !keys.has(`${id} ${file}`) && !journalOf(config).records.has(file))
          rerun.records.delete(file);
      return rerun.open.filter((file) => !keys.has(`${id} ${file}`));
    });
  }

  #explainEmptyRun(leftOut: string[], missing: string[]): void {
    if (leftOut.length > 0) {
      const list = listFiles('Jest selects none of the files that are left to rerun:', leftOut);
      throw new UsageError(
        `${list}\nGive the rerun the arguments and config of the first run. To name results files, write --isolated-rerun=<file or folder>. To drop the record, run Jest with --clearCache.`,
      );
    }
    if (missing.length > 0)
      throw new UsageError('Nothing that was left to rerun exists any more. Run all the tests.');
    if (this.#hasFailed)
      throw new UsageError(
        'The last run did not pass, but left no test to rerun. It failed outside its test files, as for a ' +
          'coverage threshold, obsolete snapshots or globalTeardown. Run it again without --isolated-rerun.',
      );
    warn('Nothing is left to rerun, since no failure is on record.');
  }
}

function listFiles(heading: string, files: string[]): string {
  const names = [...new Set(files)].map((file) => relativePath(process.cwd(), file)).sort();

  return `${heading}\n${indent(printable(shorten(names, MOST_LISTED).join('\n')), 2)}`;
}
