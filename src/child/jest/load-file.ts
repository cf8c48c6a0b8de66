import type { JestEnvironment } from '@jest/environment';
import type { Test, TestResult } from '@jest/test-result';
import type { TestWatcher } from 'jest-watcher';
import type { CodeCache } from '../../fast/code-cache';
import type { PendingWork } from '../process/pending-work';
import { connectRealEnv, copyRealEnv } from '../process/real-env';
import { forwardSignals, separateExitCode } from '../process/real-process';
import { withImportFallback } from '../../fast/sandbox-modules';
import type { StateProbe } from '../process/state-probe';
import type { Link } from '../../protocol/events';
import type { Job, JobFile, ProjectSetup } from '../../protocol/job';
import { toPlainError } from '../../protocol/plain';
import { applyVariables } from '../../system/variables';
import { jestPackage } from '../../jest/packages';
import { CircusAdapter, type Framework } from './adapter';
import { forwardConsole } from './console';
import { resolverFor } from './resolver';
import { hookTransformer } from './transformer';

/** Everything about one load of one file. */
export interface Load {
  job: Job;
  file: JobFile;
  link: Link;
  work: PendingWork;
  cache?: CodeCache;
  probe?: StateProbe;
}

type EnvironmentClass = new (config: unknown, context: { console: Console }) => JestEnvironment;

/** Runs one file through Jest's own runner, and reports how it ended. */
export async function loadFile(load: Load): Promise<void> {
  const { job, file, link, work } = load;
  const cleanUps: (() => void)[] = [];
  work.starter = 'fixture';
  const project = job.projects[file.project] as ProjectSetup;
  const transformer = await hookTransformer(load, (name, loaded) =>
    name === project.config.testRunner
      ? adapter.wrap(loaded as Framework)
      : watchEnvironment(loaded as EnvironmentClass, load, adapter, cleanUps),
  );
  const adapter = new CircusAdapter(load, transformer);
  const outcome = await runWithJest(load, project).then(
    (result) => ({ type: 'file-end' as const, ...adapter.finish(result) }),
    (error: unknown) => ({ type: 'file-error' as const, error: toPlainError(error) }),
  );
  transformer.unhook();
  adapter.close();
  for (const cleanUp of cleanUps.splice(0)) cleanUp();
  if (job.host === 'fresh') link.ask({ type: 'flush' });
  link.emit(outcome);
  work.starter = 'fixture';
  // For what the last hooks did not wait for.
  if (job.realProcess) await work.settle(adapter.timeLeft);
  work.clear();
}

/** Catches the environment as it is made, before any set-up file runs in it. */
function watchEnvironment(
  Environment: EnvironmentClass,
  { job, link, probe }: Load,
  adapter: CircusAdapter,
  cleanUps: (() => void)[],
): EnvironmentClass {
  return new Proxy(Environment, {
    construct(target, [config, context]: ConstructorParameters<EnvironmentClass>): object {
      if (job.host !== 'in-band') forwardConsole(context.console, link);
      const variables = job.realProcess && copyRealEnv();
      const environment = withImportFallback(() => new target(config, context));
      // A custom environment need not have one.
      const sandbox = environment.global.process as NodeJS.Process | undefined;
      if (sandbox?.exit && sandbox !== process) {
        separateExitCode(sandbox);
        if (variables) {
          cleanUps.push(connectRealEnv(sandbox, variables));
          forwardSignals(sandbox, process);
        }
      }
      probe?.rememberProcess();
      adapter.installBridge(environment);
      return environment;
    },
  });
}

async function runWithJest({ job, file }: Load, project: ProjectSetup): Promise<TestResult> {
  const toSet = (files?: string[]): Set<string> | undefined => files && new Set(files);
  const runner = new (jestPackage('jest-runner').default)(job.globalConfig, {
    changedFiles: toSet(job.changedFiles),
    sourcesRelatedToTestsInChangedFiles: toSet(job.sourcesRelatedToTestsInChangedFiles),
  });
  const context = { config: project.config, resolver: await resolverFor(job, project) };
  const watcher = { isInterrupted: () => false } as TestWatcher;
  return new Promise((resolve, reject) => {
    // Jest's runner has just set JEST_WORKER_ID to 1.
    runner.on('test-file-start', () => void applyVariables(process.env, job.identity));
    runner.on('test-file-success', ([, result]) => resolve(result));
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- Whatever the file threw.
    runner.on('test-file-failure', ([, error]) => reject(error));
    runner
      .runTests([{ path: file.path, context } as Test], watcher, { serial: true })
      .catch(reject);
  });
}
