import type { AggregatedResult } from '@jest/test-result';
import type { Changes } from '../../execute/resources';
import { changesOf } from '../../tools/merge/changes';
import { currentMerge } from './current';

/** A merge's first reporter. It passes the shards' changed files, duration and use of `-u` on to the other reporters. */
export default class MergeReporter {
  constructor(_globalConfig: unknown, _options: unknown, context: Changes) {
    // Jest's coverage reporter is given the shards' changed files, so that it does not list unchanged files as untested.
    Object.assign(context, changesOf(currentMerge().outcome.shards));
  }

  onRunComplete(_contexts: unknown, results: AggregatedResult): void {
    const { didUpdate, time } = currentMerge().outcome;
    if (didUpdate) Object.assign(results.snapshot, { didUpdate, failure: false });
    // Reporters measure the run from `startTime`, so `startTime` is set back to make them show the shards' duration.
    if (time) results.startTime = Date.now() - time.duration;
  }
}
