import path from 'node:path';
import type { Test } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { Invocation } from '../../run/context';
import { listFlaky } from '../../run/flaky';
import { TimingsRecorder } from '../../run/timings-recorder';
import { warn } from '../../shared/jest/warn';
import { UsageError } from '../../shared/options/checks';
import { withoutUnchanged } from './changes';
import { labelFlaky } from './flaky';
import type { Outcome } from './outcome';
import { type Pair, pairWithTests } from './pairing';
import { attachCoverage, replay } from './replay';
import { useShardsUntested } from './untested';

/** Decides which test files Jest's reporters are told of, and hands them the results of the shards. */
export class Merge {
  readonly outcome: Outcome;
  /** The config as the user gave it, with the user's sequencer and `testResultsProcessor`. */
  readonly given: Config.GlobalConfig;
  #pairs: Pair[] = [];

  constructor(outcome: Outcome, given: Config.GlobalConfig) {
    this.outcome = outcome;
    this.given = given;
  }

  /** Takes the test files that Jest has found, and returns those to report. Throws if the shards have run a different set. */
  async select(found: Test[]): Promise<Test[]> {
    const { shards, faults } = this.outcome;
    const required = this.given.onlyChanged
      ? await withoutUnchanged(found, shards, this.given)
      : found;
    this.#pairs = pairWithTests(shards, found, required);
    const unreported = faults.find(({ reportedOn }) => !reportedOn);
    if (unreported) throw new UsageError(unreported.message);
    return this.#pairs.map(({ test }) => test);
  }

  async report(invocation: Invocation, timingsOutput?: string): Promise<void> {
    const { tests, watcher } = invocation;
    const cacheDirectory = tests[0]?.context.config.cacheDirectory ?? '';
    for (const shard of this.outcome.shards) attachCoverage(shard, cacheDirectory);
    for (const context of new Set(tests.map((test) => test.context)))
      useShardsUntested(context, this.outcome.shards);
    const flaky = this.#pairs.flatMap(({ test, line }) => labelFlaky(line, test.context.config));
    for (const { test, line } of this.#pairs) await replay(test, line.result, invocation);
    for (const { message } of this.outcome.faults) warn(message);
    listFlaky(flaky);
    if (!timingsOutput) return;
    const timings = new TimingsRecorder(path.resolve(timingsOutput), this.given.rootDir, watcher);
    for (const { test, line } of this.#pairs) timings.note(test.path, line.timing);
    timings.save();
  }
}
