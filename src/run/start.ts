import path from 'node:path';
import type { TestEvents } from '@jest/test-result';
import type { Config } from '@jest/types';
import { verdictOf } from '../results/verdict';
import { isWatching, OutputClash } from '../shared/jest/configs';
import { whenFlushed, whenJestIsDone } from '../shared/jest/done';
import { runGlobalHook } from '../shared/jest/global-hooks';
import { patchJest } from '../shared/jest/internals';
import { JunitReport, restoreMessages } from '../shared/jest/junit';
import { jestPath } from '../shared/jest/packages';
import { checkJestVersion } from '../shared/jest/version';
import { warn } from '../shared/jest/warn';
import { withoutStack } from '../shared/options/checks';
import { exitCodeSoFar } from '../shared/system/exit-code';
import { reportStop, type RunContext, withRunContext } from './context';
import { listGroups } from './list';
import type { Emit } from './reporter';
import { type Invocation, Run } from './run';
import { Scheduler } from './schedule/scheduler';
import { listFlaky, saveTimings } from './summary';

/** Does the work that Jest has given to a runner. */
export async function start(
  globalConfig: Config.GlobalConfig,
  given: Omit<Invocation, 'run'>,
): Promise<void> {
  const configs = [...new Set(given.tests.map(({ context }) => context.config))];
  let invocation: Invocation | undefined;
  try {
    const run = Run.of(given.watcher, { globalConfig, configs });
    run.junit ??= new JunitReport(globalConfig);
    invocation = { ...given, run, emit: withJunit(given.emit, run.junit) };
    if (run !== Run.ofCommand) checkJestVersion();
    await (run.tool.perform ? run.tool.perform(invocation) : reportAfterBail(invocation));
  } catch (error) {
    // A wrong flag leaves no run, and jest-junit's XML must not be green even then.
    if (!invocation) new JunitReport(globalConfig);
    // After a runner's error, Jest's watch mode never runs again, and no runner knows the `globalTeardown`
    // of another runner's projects. So there the error is reported as a file's, unless the JSON would destroy a file.
    const mustGoOn = isWatching(globalConfig) || globalConfig.projects.length > 1;
    if (mustGoOn && !(error instanceof OutputClash))
      return reportStop(invocation ?? given, error as Error);
    // Any other run ends as Jest does for a wrong config, with no JSON. Jest would skip `globalTeardown` too.
    await runGlobalHook('globalTeardown', { globalConfig, configs }).catch((cause: unknown) =>
      warn(`globalTeardown failed: ${String(cause)}`),
    );
    throw withoutStack(error);
  }
}

/** Wraps the function that hands results to Jest, so that jest-junit's XML gets every failure among them. */
function withJunit(emit: Emit, report: JunitReport): Emit {
  return (name, args) => {
    if (name === 'test-file-failure') {
      const [test, testExecError] = args as TestEvents['test-file-failure'];
      report.addFile(test.path, verdictOf([{ testResults: [], testExecError }]).faults.join('\n'));
    } else if (name === 'test-file-success') {
      const [test, result] = args as TestEvents['test-file-success'];
      restoreMessages(result);
      // Jest drops the tests of a file that `--detectLeaks` has caught.
      if (result.leaks || result.testResults.length === 0)
        report.addFile(test.path, verdictOf([result]).faults.join('\n'));
    }
    return emit(name, args);
  };
}

/**
 * Makes Jest write `--json` and call `testResultsProcessor` under `--bail`. Jest exits before both
 * except in watch mode, so the watcher claims watch mode while the tests run.
 */
async function reportAfterBail(invocation: Invocation): Promise<void> {
  const { run, watcher } = invocation;
  const { bail, json, testResultsProcessor, testFailureExitCode } = run.globalConfig;
  if (run.hasBailed) return;
  if (!bail || !(json || testResultsProcessor) || watcher.isWatchMode())
    return runTests(invocation);
  await runTests(invocation).finally(patchJest(watcher, { isWatchMode: () => true }));
  if (run.interruption?.signal || !watcher.isInterrupted()) return;
  run.hasBailed = true;
  await watcher.setState({ interrupted: false });
  whenJestIsDone(() => whenFlushed(() => process.exit(testFailureExitCode)));
}

async function runTests(invocation: Invocation): Promise<void> {
  const { run, tests, watcher } = invocation;
  const exitCode = exitCodeSoFar();
  if (run.isRecorded) run.recording.start(tests);
  await withRunContext(invocation, (context) =>
    context.flags.list ? listGroups(context) : runFiles(context, invocation),
  );
  // Jest sets the exit code for a log or `require` after teardown without naming the file, so all files are left to rerun.
  if (run.isRecorded && ![0, exitCode].includes(exitCodeSoFar())) run.recording.addFault(tests);
  // Jest's watcher is interrupted only after all results are sent, since Jest drops any result that comes later.
  if (run.interruption?.signal) await watcher.setState({ interrupted: true });
}

async function runFiles(context: RunContext, { run, watcher }: Invocation): Promise<void> {
  const { flags, executors, reporter } = context;
  warnOfUnusedTimings(context);
  // The path is resolved now, since a test in Jest's process may change the working directory.
  const output = flags.timingsOutput && path.resolve(flags.timingsOutput);
  const checkWatcher = (): void => {
    if (watcher.isInterrupted()) executors.abort();
  };
  const stopWatching = watcher.on('change', checkWatcher);
  try {
    checkWatcher();
    await new Scheduler(context).run();
    if (!executors.isAborted && !executors.signal) saveTimings(run, output);
  } finally {
    stopWatching();
  }
  listFlaky(reporter.flaky);
}

function warnOfUnusedTimings({ run, files }: RunContext): void {
  if (!run.globalConfig.shard || run.sequencer !== jestPath('@jest/test-sequencer')) return;
  const advice = "Add testSequencer: 'jest-isolated/sequencer' to the Jest config.";
  if (files.some(({ project }) => project.settings.timings))
    warn(`The timings were not used. ${advice}`);
}
