import type { AggregatedResult, Test } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { Changes, Invocation, Tool } from '../../run/run';
import { listFlaky, saveTimings } from '../../run/summary';
import { jestPackage } from '../../shared/jest/packages';
import { warn } from '../../shared/jest/warn';
import { UsageError } from '../../shared/options/checks';
import { changesOf, withoutUnchanged } from './changes';
import { labelFlaky } from './flaky';
import type { Outcome } from './outcome';
import { type Pair, pairWithTests } from './pairing';
import { attachCoverage, replay } from './replay';
import { useShardsUntested } from './untested';

type Processor = (results: AggregatedResult) => AggregatedResult | Promise<AggregatedResult>;

/** Decides which test files Jest's reporters are told of, and hands them the results of the shards. */
export class Merge implements Tool {
  readonly outcome: Outcome;
  /** The config as the user gave it, with the user's `testResultsProcessor`. */
  readonly #given: Config.GlobalConfig;
  #pairs: Pair[] = [];

  constructor(outcome: Outcome, given: Config.GlobalConfig) {
    this.outcome = outcome;
    this.#given = given;
  }

  /** Takes the test files that Jest has found, and returns those to report. Throws if the shards have run a different set. */
  async chooseFiles(found: Test[]): Promise<Test[]> {
    const { shards, faults } = this.outcome;
    const required = this.#given.onlyChanged
      ? await withoutUnchanged(found, shards, this.#given)
      : found;
    this.#pairs = pairWithTests(shards, found, required);
    const unreported = faults.find(({ reportedOn }) => !reportedOn);
    if (unreported) throw new UsageError(unreported.message);
    return this.#pairs.map(({ test }) => test);
  }

  async perform(invocation: Invocation): Promise<void> {
    const { run, tests } = invocation;
    const cacheDirectory = tests[0]?.context.config.cacheDirectory ?? '';
    for (const shard of this.outcome.shards) attachCoverage(shard, cacheDirectory);
    for (const context of new Set(tests.map((test) => test.context)))
      useShardsUntested(context, this.outcome.shards);
    const flaky = this.#pairs.flatMap(({ test, line }) => labelFlaky(line, test.context.config));
    for (const { test, line } of this.#pairs) await replay(test, line.result, invocation);
    for (const { message } of this.outcome.faults) warn(message);
    listFlaky(flaky);
    for (const { test, line } of this.#pairs) run.note(test, { timing: line.timing });
    saveTimings(run, run.options.flags.timingsOutput);
  }

  /** Makes a reporter that passes the shards' changed files, duration and use of `-u` on to the other reporters. */
  makeReporter(changes: Changes): object {
    const { shards, didUpdate, time } = this.outcome;
    // Jest's coverage reporter is given the shards' changed files, so that it does not list unchanged files as untested.
    Object.assign(changes, changesOf(shards));
    const onRunComplete = (_contexts: unknown, results: AggregatedResult): void => {
      if (didUpdate) Object.assign(results.snapshot, { didUpdate, failure: false });
      // Reporters measure the run from `startTime`, so `startTime` is set back to make them show the shards' duration.
      if (time) results.startTime = Date.now() - time.duration;
    };
    return { onRunComplete };
  }

  /** Runs the project's `testResultsProcessor`, and then applies the merge's outcome before `--json` and the exit code. */
  async processResults(results: AggregatedResult): Promise<AggregatedResult> {
    const { requireOrImportModule } = jestPackage('jest-util');
    const own = this.#given.testResultsProcessor;
    const processed = own ? await (await requireOrImportModule<Processor>(own))(results) : results;
    const { hasFailed, time } = this.outcome;
    const startTime = time?.start ?? processed.startTime;
    return { ...processed, success: processed.success && !hasFailed, startTime };
  }
}
