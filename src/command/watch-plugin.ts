import type { JestHookSubscriber, WatchPlugin } from 'jest-watcher';
import { announceRun } from '../shared/system/run-id';

/** A watch plugin with no key, which gives each run of watch mode its id before that run's `globalSetup`. */
export default class NextRunId implements WatchPlugin {
  apply(hooks: JestHookSubscriber): void {
    hooks.onTestRunComplete(announceRun);
  }
}
