import path from 'node:path';
import { Compiler } from '../execute/compiler';
import { FastRun, isFast } from '../execute/fast/fast-run';
import type * as Forks from '../execute/fork';
import { FreshProcesses } from '../execute/fresh-process';
import type * as Hosts from '../execute/hosts';
import type * as InBand from '../execute/in-band';
import type { Executor } from '../execute/job';
import { OnceStore } from '../execute/once-store';
import { identityOf, type Resources, type RunOptions } from '../execute/resources';
import { SharedWorkers } from '../execute/shared-worker';
import { Guard } from '../execute/supervise/guard';
import { Interruption } from '../execute/supervise/interruption';
import { Launcher, type WorkerChild } from '../execute/supervise/launcher';
import { passOutputThrough } from '../execute/worker-output';
import type { Project } from '../plan/project';
import { toSource } from '../results/source-map';
import { outliveReaders } from '../shared/jest/lost-output';
import type { HostSpec } from '../shared/options/hosts';
import type { Frame } from '../shared/protocol/events';
import type { NonEmpty } from '../shared/system/lists';
import { takeRunId } from '../shared/system/run-id';

/** The state of each run. Jest makes one runner for each set of runner options, and they all belong to one run. */
const runs = new WeakMap<
  object,
  Pick<Resources, 'runId' | 'once'> & { interruption: Interruption }
>();

export class Executors {
  readonly forGroups: Executor;
  readonly forUnmarked: Executor;
  /** The executor that loads a file only to find its tests, in a process that can be ended afterwards. */
  readonly forDiscovery: Executor;
  readonly hosts?: Hosts.Hosts;

  readonly #resources: Resources;
  readonly #interruption: Interruption;
  readonly #sharedWorkers: SharedWorkers;
  #isAborted = false;

  constructor(
    options: RunOptions & { isInBand: boolean; reportsWhenStopped: boolean; runId?: string },
    run: object,
    projects: NonEmpty<Project>,
    spreadOver?: readonly HostSpec[],
  ) {
    const { config } = projects[0];
    const { globalConfig, slots, wouldRunInBand } = options;
    const forks = loadForks(projects);
    const shared = runs.get(run) ?? {
      runId: options.runId ?? takeRunId(),
      once: new OnceStore(),
      interruption: new Interruption(options.reportsWhenStopped, {
        stopTimeout: Math.max(...projects.map(({ settings }) => settings.stopTimeout)),
        mayBlock: !options.isAgent && runsUsersCode(globalConfig, projects),
      }),
    };
    runs.set(run, shared);
    const guard = new Guard((this.#interruption = shared.interruption));
    // An agent handles no signal: it dies, its reaper cleans up, and Jest learns that the host is lost.
    if (options.isAgent) guard.stopListening();
    else if (options.reportsWhenStopped) outliveReaders();
    const fast = isFast() ? new FastRun(globalConfig, config, slots) : undefined;
    // Shared workers serve all projects, so one project that turns `crashStacks` off turns it off for the whole run.
    const crashStacks = projects.every(({ settings }) => settings.crashStacks);
    const launcher = new Launcher(guard, run, crashStacks, fast);
    const compiler = new Compiler(() => this.#startCompiler(), wouldRunInBand, fast);
    this.#resources = { ...options, ...shared, guard, launcher, compiler, fast };

    const groups = new (forks?.Forks ?? FreshProcesses)(this.#resources);
    this.#sharedWorkers = new SharedWorkers(this.#resources);
    const local = { groups, shared: this.#sharedWorkers };
    this.hosts =
      spreadOver &&
      new (module.require('../execute/hosts') as typeof Hosts).Hosts(
        spreadOver,
        projects,
        local,
        this.#resources,
      );
    this.forGroups = this.hosts?.executor('groups') ?? local.groups;
    this.forDiscovery = this.hosts?.executor('shared') ?? local.shared;
    this.forUnmarked = options.isInBand
      ? (module.require('../execute/in-band') as typeof InBand).inBand(
          this.#resources,
          this.#sharedWorkers,
        )
      : this.forDiscovery;
  }

  get slots(): number {
    return this.#resources.slots;
  }

  get isAborted(): boolean {
    return this.#isAborted || (Boolean(this.signal) && !this.#interruption.reports);
  }

  /** The signal that is stopping the run. Jobs then end early, with the results that they have. */
  get signal(): NodeJS.Signals | undefined {
    return this.#resources.guard.signal;
  }

  readonly toSource = (frame: Frame): Frame => toSource(frame, this.#resources.compiler.sourceMaps);

  readonly hostOf = (slot: number): string | undefined =>
    this.hosts?.hostOf(slot) ?? this.#resources.host;

  rereadVariables(): void {
    this.#resources.launcher.rereadVariables();
    this.hosts?.rereadVariables();
  }

  stop(signal: NodeJS.Signals): void {
    this.#interruption.relay(signal);
  }

  release(isRunOver: boolean): Promise<unknown> {
    return Promise.all(
      [this.forGroups, this.forDiscovery].map(async (it) => it.release?.(isRunOver)),
    );
  }

  abort(): void {
    this.#isAborted = true;
    void this.#resources.guard.killAll();
    void this.forGroups.close?.();
  }

  /** Ends all the processes. `goesOn` is false if an error is ending the run. */
  async close(goesOn: boolean): Promise<void> {
    if (!this.isAborted) await this.release(true);
    this.#sharedWorkers.warnOfKilled();
    this.#isAborted = true;
    await this.forGroups.close?.();
    await this.#resources.guard.close(goesOn);
  }

  #startCompiler(): WorkerChild {
    if (this.isAborted || this.signal) throw new Error('the run has ended');
    const started = this.#resources.launcher.startWorker(identityOf(this.#resources, 1), true);
    passOutputThrough(started.child, this.#resources.globalConfig);
    return started;
  }
}

function runsUsersCode(
  globalConfig: RunOptions['globalConfig'],
  projects: readonly Project[],
): boolean {
  const configs = [globalConfig, ...projects.map(({ config }) => config)];
  return (
    Boolean(globalConfig.testResultsProcessor) ||
    configs.some(({ globalSetup, globalTeardown }) => globalSetup || globalTeardown) ||
    // A custom reporter is recognized by its absolute path, since Jest's built-in reporters have bare names.
    (globalConfig.reporters ?? []).some(([name]) => path.isAbsolute(name))
  );
}

/** Loads the code for forks, unless every project spawns. Throws if forks are wanted and koffi is missing. */
function loadForks(projects: readonly Project[]): typeof Forks | undefined {
  if (projects.every(({ settings }) => settings.start === 'spawn')) return undefined;
  const forks = module.require('../execute/fork') as typeof Forks;
  forks.checkForKoffi();
  return forks;
}
