import type { AggregatedResult, Test, TestResult } from '@jest/test-result';
import type Sequencer from '@jest/test-sequencer';
import type { ShardOptions, TestSequencerOptions } from '@jest/test-sequencer';
import type { Config } from '@jest/types';
import { jestPackage } from '../jest/packages';
import { fromCommand } from '../jest/sequencing';
import { UsageError } from '../options/checks';
import { hasWork, recordOfResult } from '../rerun/file-record';
import { journalOf, recordStart } from '../rerun/recording';
import { type Rerun, rerunOf } from '../rerun/rerun';
import { isAdoptable } from './configs';
import { orExit } from './usage';

/** Wraps the project's sequencer, which unlike a runner is given every file of the run, before `globalSetup`. */
export default class RecordingSequencer {
  readonly #options: TestSequencerOptions;
  readonly #globalConfig = fromCommand.globalConfig as Config.GlobalConfig;
  readonly #rerun = rerunOf(this.#globalConfig);
  #own?: Sequencer;

  constructor(options: TestSequencerOptions) {
    this.#options = options;
  }

  async shard(tests: Test[], options: ShardOptions): Promise<Test[]> {
    const own = await this.#load();
    if (typeof own.shard === 'function') return own.shard(tests, options);
    throw new TypeError(
      `--shard needs a shard method, which the sequencer in ${fromCommand.testSequencer} lacks.`,
    );
  }

  async sort(tests: Test[]): Promise<Test[]> {
    const sorted = await (await this.#load()).sort(tests);
    const rerun = this.#rerun;
    if (rerun) return this.#start(orExit(() => this.#narrow(sorted, rerun)));
    return this.#globalConfig.onlyFailures ? sorted : this.#start(sorted);
  }

  async allFailedTests(tests: Test[]): Promise<Test[]> {
    return this.#start(await (await this.#load()).allFailedTests(tests));
  }

  /** Records the results of other Jest runners' test files in the journal. Such a file can only be rerun whole. */
  cacheResults(tests: Test[], results: AggregatedResult): void {
    const foreign = tests.filter(({ context }) => !isAdoptable(context.config));
    const byPath = new Map(foreign.map(({ path }) => [path, [] as TestResult[]]));
    for (const result of results.testResults) byPath.get(result.testFilePath)?.push(result);
    for (const { path, context } of foreign) {
      const { config } = context;
      const own = byPath.get(path)?.filter((it) => !isOfAnother(it, config)) ?? [];
      const journal = journalOf(config);
      const hasFailed = own.length === 0 || own.some((it) => hasWork(recordOfResult(it)));
      const isFiltered = Boolean(this.#globalConfig.testNamePattern);
      const staysOpen = isFiltered && hasWork(journal.records.get(path) ?? {});
      journal.note(path, hasFailed || staysOpen ? { whole: true } : {});
    }
    this.#own?.cacheResults(tests, results);
  }

  async #load(): Promise<Sequencer> {
    const { requireOrImportModule } = jestPackage('jest-util');
    const Own = await requireOrImportModule<typeof Sequencer>(fromCommand.testSequencer as string);
    return (this.#own ??= new Own(this.#options));
  }

  #narrow(found: Test[], rerun: Rerun): Test[] {
    const tests = rerun.chooseFiles(found);
    const foreign = tests.find(({ context }) => !isAdoptable(context.config));
    if (foreign && this.#globalConfig.updateSnapshot === 'all')
      throw new UsageError(
        `--isolated-rerun cannot run ${foreign.path} with -u, since its runner could remove snapshots.`,
      );
    // Jest would remove the snapshot files that `matchFiles` finds and that have no test file, so it must find none.
    for (const { context } of tests) context.hasteFS.matchFiles = (): string[] => [];
    return tests;
  }

  #start(tests: Test[]): Test[] {
    const { listTests, collectTests } = this.#globalConfig;
    if (listTests || collectTests || tests.length === 0) return tests;
    this.#rerun?.remember();
    recordStart(tests, this.#globalConfig, Boolean(this.#rerun));
    // Every project's journal is opened, so that even a project with no file in this run records the exit code.
    fromCommand.configs?.forEach(journalOf);
    return tests;
  }
}

function isOfAnother({ displayName }: TestResult, config: Config.ProjectConfig): boolean {
  return displayName !== undefined && displayName.name !== config.displayName?.name;
}
