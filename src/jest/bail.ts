import type { Config } from '@jest/types';
import type { TestWatcher } from 'jest-watcher';
import { whenFlushed, whenJestIsDone } from './done';

/** The runs that have bailed. Jest may make more runners for one. */
const bailed = new WeakSet<TestWatcher>();

/**
 * Under `--bail`, Jest exits ahead of `--json` and `testResultsProcessor`. In watch mode it only
 * interrupts the watcher, and goes on to both. So while `run` lasts, Jest is told that it is watching.
 */
export async function reportAfterBail(
  watcher: TestWatcher,
  config: Config.GlobalConfig,
  run: () => Promise<boolean>,
): Promise<void> {
  if (bailed.has(watcher)) return;
  if (!config.bail || !(config.json || config.testResultsProcessor) || watcher.isWatchMode())
    return void (await run());
  watcher.isWatchMode = (): boolean => true;
  const wasSignalled = await run().finally(() => Reflect.deleteProperty(watcher, 'isWatchMode'));
  if (wasSignalled || !watcher.isInterrupted()) return;
  bailed.add(watcher);
  await watcher.setState({ interrupted: false });
  whenJestIsDone(() => whenFlushed(() => process.exit(config.testFailureExitCode)));
}
