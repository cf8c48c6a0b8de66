import { randomUUID } from 'node:crypto';
import type { AggregatedResult, Test, TestContext } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { TestRunnerContext } from 'jest-runner';
import type { TestWatcher } from 'jest-watcher';
import { OnceStore } from '../execute/once-store';
import type { RunState } from '../execute/resources';
import type { Interruption } from '../execute/supervise/interruption';
import type { FlakyTest } from '../results/retries';
import { type Configs, isWatching } from '../shared/jest/configs';
import { whenJestIsDone } from '../shared/jest/done';
import type { JunitReport } from '../shared/jest/junit';
import { Warnings } from '../shared/jest/warn';
import { Options } from '../shared/options/options';
import { Owner } from '../shared/system/owner';
import type { Emit } from './reporter';
import type { FileRecord } from './rerun/file-record';
import { Recording } from './rerun/recording';
import type { Rerun } from './rerun/rerun';
import type { Timing } from './timings';
import type { Timeline } from './trace/timeline';

export type Changes = TestRunnerContext;

/** The work that Jest gives one runner. Jest makes a runner for each set of runner options, and all belong to one run. */
export interface Invocation {
  run: Run;
  tests: Test[];
  changes: Changes;
  /** Jest's `serial` option: the user has asked for one process, or Jest guesses that one is faster. */
  wouldRunInBand: boolean;
  emit: Emit;
  watcher: TestWatcher;
}

/** The points at which a command such as a merge or `bisect` takes part in a run. */
export interface Tool {
  /** Takes the sorted test files before `globalSetup`, and returns those to run. */
  chooseFiles?(found: Test[], contexts: readonly TestContext[]): Test[] | Promise<Test[]>;
  /** Does the runner's work, in place of running the tests. */
  perform?(invocation: Invocation): Promise<void>;
  /** Makes a reporter that comes before the project's, which may change a result. */
  makeReporter?(changes: Changes): object;
  /** Replaces the project's `testResultsProcessor`. */
  processResults?(results: AggregatedResult): Promise<AggregatedResult>;
}

/** What a run has learnt of a test file besides its result, for the timings file and the results file. */
export interface FileFacts {
  timing?: Timing;
  flaky?: FlakyTest[];
  /** The project's modules that the file has loaded. */
  inputs?: string[];
  /** The work that this run alone has left to do in the file. */
  record?: FileRecord;
}

/**
 * One run of Jest: its options, its state, and all that it must release. The `jest-isolated` command makes it before
 * `globalSetup`, and under plain `jest` the first runner does. It ends after `globalTeardown`.
 */
export class Run extends Owner implements RunState {
  /** The command's latest run. Jest itself makes the runner, the sequencer and the reporters, and they find it here. */
  static ofCommand?: Run;
  /** Jest's watcher is new for each run, and all the run's runners get it. */
  static readonly #ofWatcher = new WeakMap<TestWatcher, Run>();

  globalConfig: Config.GlobalConfig;
  /** The configs of all projects. Plain `jest` tells a runner only of its own. */
  configs: Config.ProjectConfig[];
  readonly options: Options;
  readonly id: string;
  readonly once = new OnceStore();
  readonly warnings = new Warnings();
  readonly recording: Recording = new Recording(this);
  readonly facts = new Map<Test, FileFacts>();
  tool: Tool = {};
  /** The path of the project's sequencer, which the command wraps in its own. */
  sequencer: string;
  rerun?: Rerun;
  interruption?: Interruption;
  junit?: JunitReport;
  timeline?: Timeline;
  /** Whether `--bail` has stopped the run. Jest may still call more runners. */
  hasBailed = false;
  /** Stops the run and fails it, whatever its runner is doing. The runner that is at work sets this function. */
  stop: (reason: string) => void = () => {};

  constructor(
    { globalConfig, configs }: Configs,
    options = new Options(),
    id: string = randomUUID(),
  ) {
    super();
    this.globalConfig = globalConfig;
    this.configs = configs;
    this.options = options;
    this.id = id;
    this.sequencer = globalConfig.testSequencer;
    whenJestIsDone(() => void this.release(), isWatching(globalConfig));
  }

  /** Finds or makes the run of a runner. `given` is that runner's view, since watch mode changes the global config. */
  static of(watcher: TestWatcher, given: Configs): Run {
    const run = Run.ofCommand ?? Run.#ofWatcher.get(watcher) ?? new Run(given);
    Run.#ofWatcher.set(watcher, run);
    run.globalConfig = given.globalConfig;
    if (run !== Run.ofCommand) run.configs = given.configs;
    run.options.followVariable();
    return run;
  }

  /** Whether the run leaves a record for `--isolated-rerun`. */
  get isRecorded(): boolean {
    return !this.tool.perform && !this.options.flags.list && !this.globalConfig.collectTests;
  }

  /** Changes Jest's global config, before Jest has started on it. */
  change(changes: Partial<Config.GlobalConfig>): void {
    this.globalConfig = { ...this.globalConfig, ...changes };
  }

  /** Makes this the command's run, and puts its id where `globalSetup` can read it. */
  announce(): this {
    process.env.JEST_ISOLATED_RUN_ID = this.id;
    Run.ofCommand = this;
    return this;
  }

  /** Makes the next run of watch mode, which reads the settings again. */
  next(): Run {
    return Object.assign(new Run(this), { tool: this.tool, sequencer: this.sequencer });
  }

  note(test: Test, facts: FileFacts): void {
    this.facts.set(test, { ...this.facts.get(test), ...facts });
  }
}
