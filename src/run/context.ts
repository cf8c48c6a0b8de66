import path from 'node:path';
import type { Test } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { Job } from '../execute/job';
import { openProject, type Project } from '../plan/project';
import { byPath, TestFile } from '../plan/test-file';
import type { FileContext } from '../results/explain';
import type { LoadResult } from '../results/load-result';
import { checkOutputs, isWatching, refuseWatch } from '../shared/jest/configs';
import { isUsersSequencer, wantsInBand } from '../shared/jest/support';
import { warn } from '../shared/jest/warn';
import { UsageError } from '../shared/options/checks';
import type { Flags } from '../shared/options/flags';
import { type HostSpec, isRemote, parseHosts } from '../shared/options/hosts';
import { onChange } from '../shared/system/change';
import { failRun } from '../shared/system/exit-code';
import { isNonEmpty, lastOf } from '../shared/system/lists';
import { findNodeFlag } from '../shared/system/node-flags';
import { settleOffer, setVariables } from '../shared/system/set-variables';
import { Executors } from './executors';
import { Reporter } from './reporter';
import { type Invocation, Run } from './run';
import type * as Timelines from './trace/timeline';

/** All that one runner needs to run its share of a run's test files. */
export interface RunContext {
  run: Run;
  globalConfig: Config.GlobalConfig;
  flags: Flags;
  files: TestFile[];
  /** Whether marks take effect, which they do not under `--no-isolation`. */
  isolates: boolean;
  executors: Executors;
  reporter: Reporter;
  /** Whether `--bail` stops the run after some more loads. Only the scheduler sets this and `expectsPlainGroups`. */
  isBailing?: (loads?: readonly LoadResult[]) => boolean;
  expectsPlainGroups?: (project: Project, count: number) => boolean;
}

export async function withRunContext(
  invocation: Invocation,
  perform: (context: RunContext) => Promise<void>,
): Promise<void> {
  const { run, tests, changes, wouldRunInBand, emit } = invocation;
  const { globalConfig, options } = run;
  const { flags } = options;
  checkOutputs(run);
  if (run !== Run.ofCommand) refuseWithoutCommand(flags);
  const byContext = new Map<Test['context'], Project>();
  for (const { context } of tests) {
    if (!byContext.has(context)) byContext.set(context, await openProject(context, run));
  }
  const projects = [...byContext.values()];
  if (!isNonEmpty(projects)) return;
  const files = tests.map((test) => new TestFile(test, byContext.get(test.context) as Project));
  const isolates = mayIsolate(flags);
  if (flags.repeat && !isolates) {
    throw new UsageError(
      '--isolated-repeat needs fresh processes, so it cannot run with --no-isolation or the inspector.',
    );
  }
  // Under `--no-isolation` the files are sorted, so that a named group still runs its files in path order.
  if (!isolates && !globalConfig.randomize && !isUsersSequencer(run.sequencer)) files.sort(byPath);
  // In band, stock Jest gives tests config values that JSON cannot carry, so a project with such values stays in band.
  const needsOwnProcess = ({ nonJson, settings }: Project): boolean =>
    wouldRunInBand && nonJson.length > 0 && !settings.isolate;
  const hosts = flags.list ? [] : chooseHosts(projects, isolates);
  const isSpread = hosts.some(isRemote) || hosts.length > 1;
  if (isSpread && !setVariables())
    throw new UsageError(
      'Hosts need the jest-isolated command. Run `npx jest-isolated` in place of `npx jest`, or add --isolated-host=local.',
    );
  const isAsked = !isolates || wantsInBand(globalConfig, wouldRunInBand);
  if (isSpread && isAsked) {
    throw new UsageError(
      'Tests cannot run on other hosts with --runInBand or --detectOpenHandles. Add --isolated-host=local in place of the hosts.',
    );
  }
  const isInBand = isAsked || (!isSpread && projects.some(needsOwnProcess));

  const slots = isInBand ? 1 : globalConfig.maxWorkers;
  if (flags.trace) run.timeline ??= openTimeline(flags.trace, globalConfig);
  const { changedFiles, sourcesRelatedToTestsInChangedFiles: sources } = changes;
  const executors = new Executors(
    run,
    {
      changes: { files: changedFiles && [...changedFiles], sources: sources && [...sources] },
      wouldRunInBand,
      isInBand,
      slots,
      isRepeating: Boolean(flags.repeat),
      isTraced: Boolean(flags.trace),
      reportsWhenStopped: !run.tool.perform && !flags.list && !isWatching(globalConfig),
      host: hosts.find((it) => !isRemote(it))?.name,
    },
    projects,
    isSpread ? hosts : undefined,
  );
  const reporter = new Reporter(emit, (file, progress, flaky) => {
    run.note(file.test, { flaky });
    return run.isRecorded ? run.recording.addFile(file, progress, isolates) : undefined;
  });
  let reason: string | undefined;
  const stopped = new Promise<void>((resolve) => {
    run.stop = (given): void => {
      reason ??= given;
      failRun();
      executors.abort();
      resolve();
    };
  });
  onChange(run.stop);
  let goesOn = false;
  try {
    await executors.hosts?.connect();
    settleOffer('JEST_ISOLATED_WORKER_COUNT', String(executors.slots.count));
    if (run.timeline) run.timeline.hostOf = executors.hostOf;
    const context = { run, globalConfig, flags, files, isolates, executors, reporter };
    await Promise.race([stopped, perform(context)]);
    await reporter.delivered;
    goesOn = true;
  } finally {
    await executors.close(goesOn);
  }
  // The reason is read last, since a stop may come as late as the end of the last process.
  if (reason) await reportStop(invocation, new UsageError(reason));
}

/** Fails a run through one of its unfinished files, since Jest would skip its reports and `globalTeardown` after a runner's error. */
export async function reportStop(
  { run, tests, emit, watcher }: Omit<Invocation, 'run'> & { run?: Run },
  thrown: Error,
): Promise<void> {
  const error = thrown instanceof UsageError ? { message: thrown.message, stack: '' } : thrown;
  const test = tests.find((it) => !run?.facts.has(it)) ?? lastOf(tests);
  if (run?.globalConfig.reporters?.length === 0) warn(error.stack || error.message);
  if (!watcher.isWatchMode()) failRun();
  await emit('test-file-failure', [test, error as never]);
  await watcher.setState({ interrupted: true });
}

export function contextOf(file: TestFile, job: Job, { flags, executors }: RunContext): FileContext {
  const { executor, parts, group } = job;
  return {
    file,
    flags,
    place: executor.describe(job),
    mates: () => group?.parts ?? [{ file, tests: file.idsWhere((_, placement) => !placement) }],
    needsWholeFiles: Boolean(job.secondRun ?? job.trial),
    isShared: !executor.isolates,
    isMarked: parts.some((part) => part.file.hasMark(part.tests)),
    hasOwnTimeout: group?.mark.timeout !== undefined,
    toSource: executors.toSource,
  };
}

/** Opens the trace file for `--isolated-trace`. A run without that flag loads nothing from trace/. */
function openTimeline(file: string, globalConfig: Config.GlobalConfig): Timelines.Timeline {
  // A trace is refused in watch mode, where each write to it could start another run.
  refuseWatch(globalConfig, '--isolated-trace');
  const { Timeline } = module.require('./trace/timeline') as typeof Timelines;
  return new Timeline(path.resolve(file));
}

function chooseHosts(projects: readonly Project[], isolates: boolean): HostSpec[] {
  const [listed = [], ...others] = projects.map(({ settings }) => settings.hosts);
  if (others.some((it) => it.join('\0') !== listed.join('\0')))
    throw new UsageError('The projects of one run must list the same hosts.');
  if (isolates || listed.length === 0) return parseHosts(listed);
  if (projects.some(({ host }) => host))
    throw new UsageError('--isolated-each cannot run with --no-isolation or the inspector.');
  warn("The hosts are not used, since all tests run in Jest's own process.");
  return [];
}

/** Throws under plain `jest` for flags that need the `jest-isolated` command, since a runner cannot change Jest's config. */
function refuseWithoutCommand(flags: Flags): void {
  const keys = ['resultsOutput', 'merge', 'rerun', 'each', 'agent'] as const;
  const key = keys.find((it) => flags[it]);
  if (!key) return;
  const flag = key === 'resultsOutput' ? '--isolated-results-output' : `--isolated-${key}`;
  throw new UsageError(
    `${flag} needs the jest-isolated command. Run \`npx jest-isolated\` in place of \`npx jest\`.`,
  );
}

/** Whether marks take effect. Stryker switches mutants and gathers coverage through memory, which no other process shares. */
function mayIsolate({ isolation }: Flags): boolean {
  const isDebugged = isolation === undefined && findNodeFlag(/^--inspect(-brk|-wait)?(=|$)/);
  const isMutated = process.env.STRYKER_MUTATOR_WORKER !== undefined;
  const obstacle = isMutated ? 'Stryker needs one process' : isDebugged && "Node's inspector is on";
  if (obstacle)
    warn(`${obstacle}, so all tests run in Jest's own process, as with --no-isolation.`);
  return !obstacle && isolation !== false;
}
