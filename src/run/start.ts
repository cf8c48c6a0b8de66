import path from 'node:path';
import { reportAfterBail } from '../shared/jest/bail';
import { jestPath } from '../shared/jest/packages';
import { warn } from '../shared/jest/warn';
import { withoutStack } from '../shared/options/checks';
import { readFlags } from '../shared/options/flags';
import { exitCodeSoFar } from '../shared/system/exit-code';
import { type Invocation, isRecorded, type RunContext, withRunContext } from './context';
import { listFlaky } from './flaky';
import { withJunit } from './junit';
import { listGroups } from './list';
import { recordFault, recordStart } from './rerun/recording';
import { Run } from './schedule/scheduler';
import { TimingsRecorder } from './timings-recorder';

/** The key in Jest's global config under which a command passes the runner a function that replaces the ordinary run. */
export const RUN_OVERRIDE = Symbol.for('jest-isolated.runOverride');

export async function start(invocation: Invocation): Promise<void> {
  const perform = (Reflect.get(invocation.globalConfig, RUN_OVERRIDE) ??
    runTests) as typeof runTests;
  await perform({ ...invocation, emit: withJunit(invocation) }).catch((error: unknown) => {
    throw withoutStack(error);
  });
}

function runTests(invocation: Invocation): Promise<void> {
  const { watcher, globalConfig } = invocation;
  return reportAfterBail(watcher, globalConfig, async () => {
    let wasSignalled = false;
    const perform = async (context: RunContext): Promise<void> => {
      await (context.flags.list ? listGroups(context) : runFiles(context, watcher));
      wasSignalled = Boolean(context.executors.signal);
    };
    const exitCode = exitCodeSoFar();
    const recorded = isRecorded(globalConfig, readFlags()) ? invocation.tests : [];
    recordStart(recorded, globalConfig);
    await withRunContext(invocation, perform, true);
    // Jest sets the exit code for a log or `require` after teardown without naming the file, so all files are left to rerun.
    if (![0, exitCode].includes(exitCodeSoFar())) recordFault(recorded, globalConfig);
    // Jest's watcher is interrupted only after all results are sent, since Jest drops any result that comes later.
    if (wasSignalled) await watcher.setState({ interrupted: true });
    return wasSignalled;
  });
}

async function runFiles(context: RunContext, watcher: Invocation['watcher']): Promise<void> {
  const { flags, executors, reporter, globalConfig } = context;
  warnOfUnusedTimings(context);
  const output = flags.timingsOutput && path.resolve(flags.timingsOutput);
  const timings = output ? new TimingsRecorder(output, globalConfig.rootDir, watcher) : undefined;
  const checkWatcher = (): void => {
    if (watcher.isInterrupted()) executors.abort();
  };
  const stopWatching = watcher.on('change', checkWatcher);
  try {
    checkWatcher();
    await new Run(context, timings).run();
    if (!executors.isAborted && !executors.signal) timings?.save();
  } finally {
    stopWatching();
  }
  listFlaky(reporter.flaky);
}

function warnOfUnusedTimings({ globalConfig, files }: RunContext): void {
  const isStock = (): boolean => globalConfig.testSequencer === jestPath('@jest/test-sequencer');
  if (globalConfig.shard && files.some(({ project }) => project.settings.timings) && isStock()) {
    warn(
      "The timings were not used. Add testSequencer: 'jest-isolated/sequencer' to the Jest config.",
    );
  }
}
