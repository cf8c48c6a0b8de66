import type { AggregatedResult, Test } from '@jest/test-result';
import type Sequencer from '@jest/test-sequencer';
import type { ShardOptions, TestSequencerOptions } from '@jest/test-sequencer';
import { Run } from '../../run/run';
import { isAdoptable, isWatching } from '../../shared/jest/configs';
import { jestPackage } from '../../shared/jest/packages';
import { warn } from '../../shared/jest/warn';
import type { Flags } from '../../shared/options/flags';
import { relativePath } from '../../shared/system/paths';
import { listOf } from '../../shared/system/text';
import { exitFor } from '../usage';

/**
 * Wraps the project's sequencer. Jest makes one at the start of each run and gives it every file before
 * `globalSetup`, whereas a runner comes later, and not at all if Jest finds no test.
 */
export default class CommandSequencer {
  /** Jest 29 gives a sequencer no options. */
  readonly #options?: TestSequencerOptions;
  readonly #run: Run;
  #own?: Sequencer;

  constructor(options?: TestSequencerOptions) {
    const last = Run.ofCommand as Run;
    this.#options = options;
    this.#run = isWatching(last.globalConfig) ? last.next().announce() : last;
  }

  async shard(tests: Test[], options: ShardOptions): Promise<Test[]> {
    const own = await this.#load();
    if (typeof own.shard === 'function') return own.shard(tests, options);
    throw new TypeError(
      `--shard needs a shard method, which the sequencer in ${this.#run.sequencer} lacks.`,
    );
  }

  async sort(tests: Test[]): Promise<Test[]> {
    const { tool, globalConfig } = this.#run;
    const sorted = await (await this.#load()).sort(tests);
    const contexts = this.#options?.contexts ?? sorted.map(({ context }) => context);
    try {
      const chosen = (await tool.chooseFiles?.(sorted, contexts)) ?? sorted;
      return globalConfig.onlyFailures ? chosen : this.#start(chosen);
    } catch (error) {
      return exitFor(error);
    }
  }

  async allFailedTests(tests: Test[]): Promise<Test[]> {
    return this.#start(await (await this.#load()).allFailedTests(tests));
  }

  cacheResults(tests: Test[], results: AggregatedResult): void {
    const foreign = tests.filter(({ context }) => !isAdoptable(context.config));
    this.#run.recording.addForeign(foreign, results.testResults);
    this.#own?.cacheResults(tests, results);
  }

  async #load(): Promise<Sequencer> {
    const { requireOrImportModule } = jestPackage('jest-util');
    const Own = await requireOrImportModule<typeof Sequencer>(this.#run.sequencer);
    return (this.#own ??= new Own(this.#options as TestSequencerOptions));
  }

  #start(tests: Test[]): Test[] {
    const { globalConfig, configs, options, recording, rerun, isRecorded } = this.#run;
    if (!isRecorded || globalConfig.listTests || tests.length === 0) return tests;
    warnOfOtherRunners(tests, options.flags);
    // In watch mode the runner starts the record, since Jest may drop files after sorting them.
    if (isWatching(globalConfig)) return tests;
    // Every project's journal is opened, so that even a project with no file in this run records the exit code.
    for (const config of configs) recording.journals.of(config);
    recording.journals.inherit();
    rerun?.remember(recording.journals);
    recording.start(tests);
    return tests;
  }
}

function warnOfOtherRunners(tests: Test[], { isolate, repeat }: Flags): void {
  const foreign = tests.filter(({ context }) => !isAdoptable(context.config));
  if (foreign.length === 0 || !(isolate || repeat)) return;
  const nameOf = ({ path, context: { config } }: Test): string =>
    `${relativePath(config.cwd, path)} (${relativePath(config.cwd, config.runner)})`;
  const flag = isolate ? '--isolated' : '--isolated-repeat';
  const heading = `${flag} does not apply to these files, since their project has another runner:`;
  warn(listOf(heading, foreign.map(nameOf).sort(), 10));
}
