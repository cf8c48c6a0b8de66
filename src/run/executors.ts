import path from 'node:path';
import type { Config } from '@jest/types';
import { Compiler } from '../execute/compiler';
import { FastRun, isFast } from '../execute/fast/fast-run';
import type * as Forks from '../execute/fork/forks';
import { checkForKoffi } from '../execute/fork/support';
import { FreshProcesses } from '../execute/fresh-process';
import type * as Hosts from '../execute/hosts/hosts';
import type * as InBand from '../execute/in-band';
import type { Executor } from '../execute/job';
import { identityOf, type Resources, type RunOptions } from '../execute/resources';
import { SharedWorkers } from '../execute/shared-worker';
import { Slots } from '../execute/slots';
import { Guard } from '../execute/supervise/guard';
import { Interruption } from '../execute/supervise/interruption';
import { Launcher, type WorkerChild } from '../execute/supervise/launcher';
import { passOutputThrough } from '../execute/worker-output';
import type { Project } from '../plan/project';
import { toSource } from '../results/source-map';
import { outliveReaders } from '../shared/jest/done';
import { hasGlobalHooks } from '../shared/jest/global-hooks';
import type { HostSpec } from '../shared/options/hosts';
import type { Frame } from '../shared/protocol/events';
import type { NonEmpty } from '../shared/system/lists';
import type { Run } from './run';

export class Executors {
  readonly forGroups: Executor;
  readonly forUnmarked: Executor;
  /** The executor that loads a file only to find its tests, in a process that can be ended afterwards. */
  readonly forDiscovery: Executor;
  readonly hosts?: Hosts.Hosts;
  readonly slots: Slots;
  readonly interruption: Interruption;

  readonly #resources: Resources;
  readonly #sharedWorkers: SharedWorkers;
  #isAborted = false;

  constructor(
    run: Run,
    options: RunOptions & { isInBand?: boolean; reportsWhenStopped: boolean },
    projects: NonEmpty<Project>,
    spreadOver?: readonly HostSpec[],
  ) {
    const { globalConfig } = run;
    const forks = loadForks(projects);
    run.interruption ??= new Interruption(run, options.reportsWhenStopped, {
      stopTimeout: Math.max(...projects.map(({ settings }) => settings.stopTimeout)),
      mayBlock: !options.isAgent && runsUsersCode(globalConfig, projects),
    });
    const guard = new Guard((this.interruption = run.interruption));
    // An agent handles no signal: it dies, its reaper cleans up, and Jest learns that the host is lost.
    if (options.isAgent) guard.stopListening();
    else if (options.reportsWhenStopped) outliveReaders();
    const fast = isFast() ? new FastRun(globalConfig, projects[0].config) : undefined;
    // Shared workers serve all projects, so one project that turns `crashStacks` off turns it off for the whole run.
    const crashStacks = projects.every(({ settings }) => settings.crashStacks);
    const launcher = new Launcher(guard, run.warnings, crashStacks, fast);
    const start = (): WorkerChild => this.#startCompiler();
    const compiler = new Compiler(start, options.wouldRunInBand, fast?.readTransform);
    const slots = new Slots(options.slots);
    this.slots = slots;
    this.#resources = { ...options, run, projects, slots, guard, launcher, compiler, fast };

    const groups = new (forks?.Forks ?? FreshProcesses)(this.#resources);
    this.#sharedWorkers = new SharedWorkers(this.#resources);
    const hosts = spreadOver && (module.require('../execute/hosts/hosts') as typeof Hosts);
    this.hosts = hosts && new hosts.Hosts(spreadOver, this.#resources);
    this.forGroups = this.hosts?.spread(groups) ?? groups;
    this.forDiscovery = this.hosts?.spread(this.#sharedWorkers) ?? this.#sharedWorkers;
    this.forUnmarked = options.isInBand
      ? (module.require('../execute/in-band') as typeof InBand).inBand(
          this.#resources,
          this.#sharedWorkers,
        )
      : this.forDiscovery;
  }

  get isAborted(): boolean {
    return this.#isAborted || (Boolean(this.signal) && !this.interruption.reports);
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

  release(isRunOver: boolean): Promise<unknown> {
    return Promise.all(
      [this.forGroups, this.forDiscovery].map(async (it) => it.release?.(isRunOver)),
    );
  }

  abort(): void {
    this.#isAborted = true;
    void this.#resources.guard.killAll();
    void this.#endUnguarded();
  }

  /** Ends all the processes. `goesOn` is false if an error is ending the run. */
  async close(goesOn: boolean): Promise<void> {
    if (!this.isAborted) await this.release(true);
    this.#sharedWorkers.warnOfKilled();
    this.#isAborted = true;
    await this.#endUnguarded();
    await this.#resources.guard.close(goesOn);
  }

  /** Ends what `Guard` does not: all that the slots own, and the connections to hosts. */
  #endUnguarded(): Promise<unknown> {
    return Promise.all([this.slots.release(), this.hosts?.close()]);
  }

  #startCompiler(): WorkerChild {
    if (this.isAborted || this.signal) throw new Error('the run has ended');
    const { launcher, run } = this.#resources;
    const started = launcher.startWorker(identityOf(this.#resources, this.slots.at(1)), true);
    passOutputThrough(started.child, run.globalConfig);
    return started;
  }
}

function runsUsersCode(globalConfig: Config.GlobalConfig, projects: readonly Project[]): boolean {
  return (
    Boolean(globalConfig.testResultsProcessor) ||
    hasGlobalHooks({ globalConfig, configs: projects.map(({ config }) => config) }) ||
    // A custom reporter is recognized by its absolute path, since Jest's built-in reporters have bare names.
    (globalConfig.reporters ?? []).some(([name]) => path.isAbsolute(name))
  );
}

/** Loads the code for forks, unless every project spawns. Throws if forks are wanted and koffi is missing. */
function loadForks(projects: readonly Project[]): typeof Forks | undefined {
  if (projects.every(({ settings }) => settings.start === 'spawn')) return undefined;
  checkForKoffi();
  return module.require('../execute/fork/forks') as typeof Forks;
}
