import type { JestHookSubscriber, WatchPlugin } from 'jest-watcher';
import { announceRun } from '../system/run-id';

/** Gives each run of watch mode its id before that run's `globalSetup`. It has no key, and shows nothing. */
export default class NextRunId implements WatchPlugin {
  apply(hooks: JestHookSubscriber): void {
    hooks.onTestRunComplete(announceRun);
  }
}
