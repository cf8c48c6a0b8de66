import type { AggregatedResult } from '@jest/test-result';
import type { Changes } from '../../execute/resources';
import { changesOf } from '../../merge/changes';
import { currentMerge } from './current';

/** Runs ahead of all other reporters, and gives them the facts about the shards that no file's result holds. */
export default class MergeReporter {
  constructor(_globalConfig: unknown, _options: unknown, context: Changes) {
    // Jest's coverage reporter shares the context, and adds only the changed files in it as untested.
    Object.assign(context, changesOf(currentMerge().verdict.shards));
  }

  onRunComplete(_contexts: unknown, results: AggregatedResult): void {
    const { didUpdate, time } = currentMerge().verdict;
    if (didUpdate) Object.assign(results.snapshot, { didUpdate, failure: false });
    // Reporters take the run's duration to be the time since `startTime`, so that time is set back.
    if (time) results.startTime = Date.now() - time.duration;
  }
}
