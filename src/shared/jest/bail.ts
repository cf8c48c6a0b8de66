import type { Config } from '@jest/types';
import type { TestWatcher } from 'jest-watcher';
import { whenFlushed, whenJestIsDone } from './done';

/** The runs that `--bail` has stopped. Jest may still make more runners for such a run. */
const bailed = new WeakSet<TestWatcher>();

/**
 * Makes Jest write `--json` and call `testResultsProcessor` under `--bail`. Jest exits before both
 * except in watch mode, so the config claims watch mode while `run` lasts.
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
