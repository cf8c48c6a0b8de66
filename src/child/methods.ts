import { compile } from '../shared/jest/compile';
import { useJestVersion } from '../shared/jest/internals';
import { useJest } from '../shared/jest/packages';
import type { Boot, WorkerMethods } from '../shared/protocol/job';
import { onChange } from '../shared/system/change';
import { IS_WINDOWS } from '../shared/system/platform';
import { watchForCrashes } from './crash/watch';
import { runAtExit } from './process/ending';
import { watchHandles } from './process/handles';
import { instrumentProcess } from './process/instrument';
import { showHeapToLeakChecker } from './process/leak-roots';
import { limitExit, reportHeldOpen } from './process/stuck-exit';
import { askBeforeExit } from './process/subprocesses';
import { threads } from './process/threads';
import { type ChildContext, runJob } from './run-job';

export interface Methods extends WorkerMethods {
  teardown: () => void;
  hasAddon: () => boolean;
}

export function serve(settings: Boot, given: Omit<ChildContext, 'opened'>): Methods {
  const { link, fast } = given;
  useJest(settings.jest);
  useJestVersion(settings.jestVersion ?? '');
  onChange((message) => link.emit({ type: 'change', message }));
  instrumentProcess(link);
  const hasAddon = watchForCrashes(link, settings.crashStacks);
  showHeapToLeakChecker();
  threads.watch();
  limitExit(link);
  for (const file of settings.warmUp ?? []) module.require(file);
  const opened = watchHandles();
  const leave = (): void => askBeforeExit(link);
  if (IS_WINDOWS) runAtExit(leave);
  let keepsExitCode = false;
  let grace = 0;
  // An `exitCode` that Jest sets is sent to the parent and then reset, since exiting with that code would look like a crash.
  const passOnExitCode = (): void => {
    if (keepsExitCode && process.exitCode)
      link.emit({ type: 'exit-code', code: Number(process.exitCode) });
    process.exitCode = 0;
  };
  process.on('beforeExit', passOnExitCode);
  return {
    async runJob(job) {
      ({ keepsExitCode } = job);
      grace = Math.max(grace, job.grace);
      if (job.findLeaks) runAtExit(leave);
      await runJob(job, { ...given, opened });
      passOnExitCode();
    },
    hasAddon,
    teardown: () => reportHeldOpen(link, grace, opened),
    compile: (config, request) => compile(config, request).finally(() => fast?.share(link)),
  };
}
