import type { EnvironmentContext, JestEnvironment } from '@jest/environment';
import type { Test, TestResult } from '@jest/test-result';
import type { TestWatcher } from 'jest-watcher';
import { jestHasChanged } from '../../shared/jest/internals';
import { jestPackage } from '../../shared/jest/packages';
import { hasOwnProcess, isInChild, type Selection } from '../../shared/protocol/job';
import { toPlain, toPlainError } from '../../shared/protocol/plain';
import { patch } from '../../shared/system/patch';
import { applyVariables } from '../../shared/system/variables';
import { runHandlersAtEnd } from '../process/ending';
import type { Origins } from '../process/origins';
import { connectRealEnv, copyRealEnv } from '../process/real-env';
import { forwardSignals, separateExitCode } from '../process/real-process';
import { limitLastWait } from '../process/stuck-exit';
import { CircusAdapter, type RunCircus } from './adapter';
import { forwardConsole, prepareRawConsole } from './console';
import type { Load, Transformed } from './load';
import { startNaming } from './named-modules';
import { resolverFor } from './resolver';
import { hookTransformer } from './transformer';
import { reportUnsetVariables } from './unset-variables';

type EnvironmentClass = new (config: unknown, context: EnvironmentContext) => JestEnvironment;

export async function loadFile(given: Omit<Load, 'transformer'>): Promise<void> {
  const transformer: Transformed = {
    modules: new Set(),
    codes: new Map(),
    snapshotLibraries: new Set(),
    hasTestFile: false,
    namesExpectExit: false,
    waited: 0,
  };
  const load = { ...given, transformer };
  const { job, project, link, work } = load;
  const { exitCode } = process;
  const adapter = new CircusAdapter(load);
  startNaming(load);
  // The work that the top level starts is tracked too, in case the load turns out to have gaps.
  if (load.file.mayBePartial) work.start();
  const unhook = await hookTransformer(load, (name, loaded) => {
    if (name === project.config.testRunner) return adapter.wrap(loaded as RunCircus);
    if (typeof loaded !== 'function' || transformer.environmentFile) return loaded;
    // Nothing marks the environment's class among the modules that Jest loads, so it is known by its arguments.
    return new Proxy(loaded as EnvironmentClass, {
      construct(Class, args: ConstructorParameters<EnvironmentClass>): object {
        if (!args[1]?.docblockPragmas) return new Class(...args);
        transformer.environmentFile = name;
        return makeEnvironment(Class, args, load, adapter);
      },
    });
  });
  const outcome = await runWithJest(load).then(
    ({ coverage, v8Coverage, ...rest }) => {
      // The listener takes each test out of the result, so any test that is left has run unseen.
      if (rest.testResults.length > 0 && !job.globalConfig.collectTests)
        jestHasChanged('its runner has run tests that jest-isolated could not follow');
      const result = toPlain(rest) as TestResult;
      if (coverage ?? v8Coverage)
        link.emit({ type: 'coverage', coverage: { coverage, v8Coverage } });
      load.watcher?.onResult(result);
      return { type: 'file-end' as const, ...adapter.ending, result };
    },
    (error: unknown) => ({ type: 'file-error' as const, error: toPlainError(error) }),
  );
  unhook();
  adapter.close();
  if (hasOwnProcess(job)) link.ask({ type: 'flush' });
  link.emit(outcome);
  if (job.place === 'fresh') await waitAfterTeardown(load, exitCode, adapter.selection);
  work.clear();
}

/**
 * Waits for the late work that is left after a file's teardown, for as long as stock
 * Jest's process would live on. `exitCode` is `process.exitCode` from before the file.
 */
async function waitAfterTeardown(
  { job, file, project, link, work }: Load,
  exitCode: typeof process.exitCode,
  selection?: Selection,
): Promise<void> {
  if (project.leakTimeout === 0) return;
  work.starter = 'fixture';
  link.emit({ type: 'waiting', limit: job.grace });
  const endLimit = file === job.files.at(-1) ? limitLastWait(link, job.grace) : undefined;
  await work.drain(job.grace);
  endLimit?.();
  link.emit({ type: 'waiting', limit: undefined });
  if (!job.keepsExitCode || !process.exitCode || process.exitCode === exitCode) return;
  const text =
    `Unawaited work from ${file.name} ran after that file's tests had ended, and it logged, ` +
    'loaded a module or used fake timers. Jest fails the run for that.';
  // The failures of a guess have yet to be confirmed, so such a load sets no exit code.
  if (!selection?.secondRun?.isGuess) return link.emit({ type: 'warning', text });
  process.exitCode = exitCode ?? 0;
  link.emit({ type: 'late-error', error: toPlainError(text) });
}

function makeEnvironment(
  Environment: EnvironmentClass,
  [config, context]: ConstructorParameters<EnvironmentClass>,
  { job, file, project, link, origins, ownership, fast, probe, watcher }: Load,
  adapter: CircusAdapter,
): JestEnvironment {
  if (isInChild(job)) forwardConsole(context.console, link);
  const given = watcher?.onContext(context) ?? context;
  const variables = job.place === 'fresh' && copyRealEnv();
  const make = (): JestEnvironment => new Environment(config, given);
  const environment = fast?.makeEnvironment(make) ?? make();
  // A custom environment's global object may have no `process`.
  const sandbox = environment.global.process as NodeJS.Process | undefined;
  const isOwn = sandbox?.exit && sandbox !== process;
  if (isOwn) separateExitCode(sandbox);
  if (isOwn && job.isRemote) reportUnsetVariables(sandbox, link);
  const console = isOwn && variables ? prepareRawConsole(context.console) : undefined;
  if (sandbox && variables && console) {
    const isMarked = (): boolean => Boolean(adapter.selection?.isMarked);
    const unbuffer = (): void => console.set(true);
    adapter.cleanUps.push(connectRealEnv(sandbox, variables, watcher?.onVariable));
    forwardSignals(sandbox, link, (action) => ownership.runForSignal(action));
    // Exit handlers are off under `--detectLeaks`, because they would keep the sandbox alive.
    if (!project.config.detectLeaks)
      adapter.cleanUps.push(runHandlersAtEnd({ sandbox, link, origins, file, isMarked, unbuffer }));
  }
  if (job.place === 'fresh') markTeardown(environment, origins);
  watcher?.onSandbox(environment.global);
  probe?.rememberProcess();
  adapter.installBridge(environment, console);
  return environment;
}

function markTeardown(environment: JestEnvironment, origins: Origins): void {
  if (typeof environment.teardown !== 'function') return;
  const teardown = environment.teardown.bind(environment);
  patch(environment, 'teardown', () => origins.run({ kind: 'teardown' }, teardown));
}

async function runWithJest(load: Load): Promise<TestResult> {
  const { job, file, project } = load;
  const { files, sources } = job.changes;
  const runner = new (jestPackage('jest-runner').default)(job.globalConfig, {
    changedFiles: files && new Set(files),
    sourcesRelatedToTestsInChangedFiles: sources && new Set(sources),
  });
  const context = { config: project.config, resolver: await resolverFor(load) };
  const watcher = { isInterrupted: () => false } as TestWatcher;
  return new Promise((resolve, reject) => {
    // Jest's runner has just set JEST_WORKER_ID to 1, so the job's own variables are set again.
    runner.on('test-file-start', () => void applyVariables(process.env, job.identity));
    runner.on('test-file-success', ([, result]) => resolve(result));
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- A test file may throw any value.
    runner.on('test-file-failure', ([, error]) => reject(error));
    runner
      .runTests([{ path: file.path, context } as Test], watcher, { serial: true })
      .catch(reject);
  });
}
