import type { AggregatedResult, Test, TestResult } from '@jest/test-result';
import type Sequencer from '@jest/test-sequencer';
import type { ShardOptions, TestSequencerOptions } from '@jest/test-sequencer';
import type { Config } from '@jest/types';
import { verdictOf } from '../results/verdict';
import { hasWork } from '../run/rerun/file-record';
import { inheritRecords, journalOf } from '../run/rerun/journals';
import { recordStart } from '../run/rerun/recording';
import { type Rerun, rerunOf } from '../run/rerun/rerun';
import { jestPackage } from '../shared/jest/packages';
import { fromCommand } from '../shared/jest/sequencing';
import { warn } from '../shared/jest/warn';
import { UsageError } from '../shared/options/checks';
import { readFlags } from '../shared/options/flags';
import { relativePath } from '../shared/system/paths';
import { listOf } from '../shared/system/text';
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
      const journal = journalOf(config, this.#globalConfig);
      const hasFailed = own.length === 0 || verdictOf(own).hasFailed;
      const staysOpen = this.#globalConfig.testNamePattern && hasWork(journal.get(path));
      journal.set(path, hasFailed || staysOpen ? { whole: true } : {});
    }
    this.#own?.cacheResults(tests, results);
  }

  async #load(): Promise<Sequencer> {
    const { requireOrImportModule } = jestPackage('jest-util');
    const Own = await requireOrImportModule<typeof Sequencer>(fromCommand.testSequencer as string);
    return (this.#own ??= new Own(this.#options));
  }

  #narrow(found: Test[], rerun: Rerun): Test[] {
    // Jest 29 gives a sequencer no options.
    const { contexts = found.map(({ context }) => context) } =
      (this.#options as TestSequencerOptions | undefined) ?? {};
    const tests = rerun.chooseFiles(found, contexts);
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
    const { listTests, collectTests, watch, watchAll } = this.#globalConfig;
    if (listTests || collectTests || tests.length === 0) return tests;
    warnOfOtherRunners(tests);
    // In watch mode the runner starts the record, since Jest may drop files after sorting them.
    if (watch || watchAll) return tests;
    const { configs = [] } = fromCommand;
    inheritRecords({ globalConfig: this.#globalConfig, configs });
    this.#rerun?.remember();
    recordStart(tests, this.#globalConfig);
    // Every project's journal is opened, so that even a project with no file in this run records the exit code.
    for (const config of configs) journalOf(config, this.#globalConfig);
    return tests;
  }
}

function warnOfOtherRunners(tests: Test[]): void {
  const { isolate, repeat } = readFlags();
  const foreign = tests.filter(({ context }) => !isAdoptable(context.config));
  if (foreign.length === 0 || !(isolate || repeat)) return;
  const nameOf = ({ path, context: { config } }: Test): string =>
    `${relativePath(config.cwd, path)} (${relativePath(config.cwd, config.runner)})`;
  const flag = isolate ? '--isolated' : '--isolated-repeat';
  const heading = `${flag} does not apply to these files, since their project has another runner:`;
  warn(listOf(heading, foreign.map(nameOf).sort()));
}

function isOfAnother({ displayName }: TestResult, config: Config.ProjectConfig): boolean {
  return displayName !== undefined && displayName.name !== config.displayName?.name;
}
