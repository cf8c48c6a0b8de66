import path from 'node:path';
import type { Test } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { TestWatcher } from 'jest-watcher';
import type { Job } from '../execute/job';
import type { Changes } from '../execute/resources';
import { openProject, type Project } from '../plan/project';
import { byPath, TestFile } from '../plan/test-file';
import type { FileContext } from '../results/explain';
import { checkOutputs } from '../shared/jest/outputs';
import { fromCommand } from '../shared/jest/sequencing';
import { hasOwnSequencer, wantsInBand } from '../shared/jest/support';
import { checkJestVersion } from '../shared/jest/version';
import { warn } from '../shared/jest/warn';
import { UsageError } from '../shared/options/checks';
import { type Flags, readFlags } from '../shared/options/flags';
import { type HostSpec, isRemote, parseHosts } from '../shared/options/hosts';
import { isNonEmpty } from '../shared/system/lists';
import { settleOffer, setVariables } from '../shared/system/set-variables';
import { Executors } from './executors';
import { type Emit, Reporter } from './reporter';
import { recordFile } from './rerun/recording';
import type * as Timelines from './trace/timeline';

export interface Invocation {
  tests: Test[];
  globalConfig: Config.GlobalConfig;
  changes: Changes;
  /** Jest's `serial` option: the user has asked for one process, or Jest guesses that one is faster. */
  wouldRunInBand: boolean;
  emit: Emit;
  /** Jest's watcher identifies the run: it is new for each run, in watch mode too, and all the run's runners share it. */
  watcher: TestWatcher;
}

export interface RunContext {
  globalConfig: Config.GlobalConfig;
  flags: Flags;
  files: TestFile[];
  /** Whether marks take effect, which they do not under `--no-isolation`. */
  isolates: boolean;
  executors: Executors;
  reporter: Reporter;
  timeline?: Timelines.Timeline;
}

export async function withRunContext(
  { tests, globalConfig, changes, wouldRunInBand, emit, watcher }: Invocation,
  perform: (context: RunContext) => Promise<void>,
  isOrdinaryRun = false,
): Promise<void> {
  checkJestVersion();
  const flags = readFlags();
  refuseWithoutCommand(flags);
  checkOutputs(globalConfig, flags);
  const byContext = new Map<Test['context'], Project>();
  for (const { context } of tests) {
    if (!byContext.has(context))
      byContext.set(context, await openProject(context, globalConfig, flags));
  }
  const projects = [...byContext.values()];
  if (!isNonEmpty(projects)) return;
  const files = tests.map((test) => new TestFile(test, byContext.get(test.context) as Project));
  const isolates = !isMutated() && (flags.isolation ?? !isDebugged());
  if (flags.repeat && !isolates) {
    throw new UsageError(
      '--isolated-repeat needs fresh processes, so it cannot run with --no-isolation or the inspector.',
    );
  }
  // Under `--no-isolation` the files are sorted, so that a named group still runs its files in path order.
  if (!isolates && !globalConfig.randomize && !hasOwnSequencer(globalConfig)) files.sort(byPath);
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
  const reportsWhenStopped =
    isOrdinaryRun && !flags.list && !globalConfig.watch && !globalConfig.watchAll;
  const timeline = openTimeline(flags, globalConfig, watcher);
  const executors = new Executors(
    {
      globalConfig,
      changes,
      wouldRunInBand,
      isInBand,
      slots,
      isRepeating: Boolean(flags.repeat),
      isTraced: Boolean(timeline),
      reportsWhenStopped,
      host: hosts.find((it) => !isRemote(it))?.name,
    },
    watcher,
    projects,
    isSpread ? hosts : undefined,
  );
  const reporter = new Reporter(
    emit,
    isOrdinaryRun && isRecorded(globalConfig, flags)
      ? (file, progress): string | undefined => recordFile(file, progress, isolates)
      : undefined,
  );
  let goesOn = false;
  try {
    await executors.hosts?.connect();
    settleOffer('JEST_ISOLATED_WORKER_COUNT', String(executors.slots));
    timeline?.useHosts(executors.hostOf);
    await perform({ globalConfig, flags, files, isolates, executors, reporter, timeline });
    await reporter.delivered;
    goesOn = true;
  } finally {
    await executors.close(goesOn);
  }
}

export function isRecorded(globalConfig: Config.GlobalConfig, flags: Flags): boolean {
  return !flags.list && !globalConfig.collectTests;
}

export function contextOf(file: TestFile, job: Job, { flags, executors }: RunContext): FileContext {
  const { executor, parts, group } = job;
  return {
    file,
    flags,
    place: executor.describe(job),
    mates: () => [
      ...(group?.parts ?? [{ file, tests: file.idsWhere((_, placement) => !placement) }]),
    ],
    needsWholeFiles: Boolean(job.secondRun ?? job.trial),
    isShared: !executor.isolates,
    isMarked: parts.some((part) => part.file.hasMark(part.tests)),
    hasOwnTimeout: group?.mark.timeout !== undefined,
    toSource: executors.toSource,
  };
}

/** Opens the trace file for `--isolated-trace`. A run without that flag loads nothing from trace/. */
function openTimeline(
  { trace }: Flags,
  { watch, watchAll }: Config.GlobalConfig,
  run: object,
): Timelines.Timeline | undefined {
  if (!trace) return undefined;
  // A trace is refused in watch mode, where each write to it could start another run.
  if (watch || watchAll) throw new UsageError('--isolated-trace cannot run in watch mode.');
  const { Timeline } = module.require('./trace/timeline') as typeof Timelines;
  return Timeline.of(run, path.resolve(trace));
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
function refuseWithoutCommand({ resultsOutput, merge, rerun, each, agent }: Flags): void {
  const flag = [
    resultsOutput && 'results-output',
    merge && 'merge',
    rerun && 'rerun',
    each && 'each',
    agent && 'agent',
  ].find(Boolean);
  if (flag && !fromCommand.globalConfig)
    throw new UsageError(
      `--isolated-${flag} needs the jest-isolated command. Run \`npx jest-isolated\` in place of \`npx jest\`.`,
    );
}

function isDebugged(): boolean {
  const nodeFlags = [...process.execArgv, ...(process.env.NODE_OPTIONS?.split(/\s+/) ?? [])];
  const found = nodeFlags.some((flag) => /^--inspect(-brk|-wait)?(=|$)/.test(flag));
  if (found) {
    warn("Node's inspector is on, so all tests run in Jest's own process, as with --no-isolation.");
  }
  return found;
}

/** Whether Stryker is running. It switches mutants and gathers coverage through memory, which no other process shares. */
function isMutated(): boolean {
  if (process.env.STRYKER_MUTATOR_WORKER === undefined) return false;
  warn("Stryker needs one process, so all tests run in Jest's own, as with --no-isolation.");
  return true;
}
