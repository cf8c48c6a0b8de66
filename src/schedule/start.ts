import path from 'node:path';
import { jestPath } from '../jest/packages';
import { warn } from '../jest/warn';
import { listGroups } from './list';
import { Run } from './run';
import { type Invocation, type RunContext, withRunContext } from './context';
import { TimingsRecorder } from './timings';

/** Runs the tests that Jest has given the runner. */
export function start(invocation: Invocation): Promise<void> {
  const { watcher } = invocation;
  return withRunContext(invocation, async (context) => {
    const { flags, executor, globalConfig } = context;
    if (flags.list) return listGroups(context);
    warnOfUnusedTimings(context);
    const output = flags.timingsOutput && path.resolve(flags.timingsOutput);
    const timings = output ? new TimingsRecorder(output, globalConfig.rootDir, watcher) : undefined;
    const checkWatcher = (): void => {
      if (watcher.isInterrupted()) executor.abort();
    };
    const stopWatching = watcher.on('change', checkWatcher);
    try {
      checkWatcher();
      await new Run(context, timings).run();
      if (!executor.isAborted) timings?.save();
    } finally {
      stopWatching();
    }
  });
}

function warnOfUnusedTimings({ globalConfig, files }: RunContext): void {
  const isStock = (): boolean => globalConfig.testSequencer === jestPath('@jest/test-sequencer');
  if (globalConfig.shard && files.some(({ project }) => project.settings.timings) && isStock()) {
    warn(
      "The timings were not used. Add testSequencer: 'jest-isolated/sequencer' to the Jest config.",
    );
  }
}
