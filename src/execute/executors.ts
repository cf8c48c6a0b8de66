import { randomUUID } from 'node:crypto';
import type { Config } from '@jest/types';
import { commonModules } from '../jest/support';
import type { Variables } from '../system/variables';
import { LONGEST_TIMER } from '../options/checks';
import { launchFor } from '../plan/group';
import type { Project } from '../plan/project';
import type { Host, Job, Launch } from '../protocol/job';
import { transformKey } from '../protocol/transform';
import { warn } from '../jest/warn';
import { Compiler } from './compiler';
import { Guard } from '../supervise/guard';
import { runInBand } from './in-band';
import { Launcher, type SharedWorker } from '../supervise/launcher';
import { OnceStore } from './once-store';
import { type JobHooks, Recorder, type Trace } from './recorder';
import { Spares } from '../fast/spares';
import { type Supervision, Supervisor } from '../supervise/supervisor';
import { WorkerPool } from './shared-worker';

/** What Jest tells a runner of the changed files, for coverage. */
export interface Changes {
  changedFiles?: Set<string>;
  sourcesRelatedToTestsInChangedFiles?: Set<string>;
}

export interface Terms {
  /** Any object that stands for the run. */
  run: object;
  slots: number;
  changes: Changes;
  /** Whether stock Jest would use no workers. Ours then share one transformer, as its files would. */
  isSmall: boolean;
}

export interface OrderedFile {
  project: Project;
  path: string;
  /** False until a load of the file has reported its tree. */
  isDiscovered: boolean;
  /** A worker loads no file after one with marks, so it is not worth loading a transformer there. */
  mayHaveMarks: boolean;
  /** What fresh processes have asked the compiler for while loading it. */
  transformKeys: Set<string>;
}

/** A job, as the scheduler asks for it. */
export interface Order {
  host: Host;
  slot: number;
  files: OrderedFile[];
  /** Only for a fresh process, like the rest. */
  launch: Launch;
  groupName?: string;
  /** Give tests what they would have in a shared worker, and record how they change it. */
  trial?: { asShared: boolean; probing: boolean };
}

/** Jest makes one runner for each set of runner options, and they all belong to one run. */
const runs = new WeakMap<object, { id: string; once: OnceStore }>();

/** Carries out jobs, and owns every process that takes. */
export class Executor {
  readonly slots: number;
  readonly compiler: Compiler;
  /** Whether so many unnamed groups, with no variables or flags of their own, are waiting. */
  expectsPlainGroups: (project: Project, count: number) => boolean = () => false;

  readonly #globalConfig: Config.GlobalConfig;
  readonly #terms: Terms;
  readonly #run: { id: string; once: OnceStore };
  readonly #guard = new Guard();
  readonly #launcher: Launcher;
  readonly #spares: Spares;
  readonly #workers: WorkerPool;
  readonly #warned = new Set<Project>();
  #isAborted = false;

  constructor(globalConfig: Config.GlobalConfig, config: Config.ProjectConfig, terms: Terms) {
    const { slots } = terms;
    this.slots = slots;
    this.#globalConfig = globalConfig;
    this.#terms = terms;
    this.#run = runs.get(terms.run) ?? { id: randomUUID(), once: new OnceStore() };
    runs.set(terms.run, this.#run);
    this.#launcher = new Launcher(this.#guard, globalConfig, config);
    this.#spares = new Spares(this.#launcher, slots);
    this.#workers = new WorkerPool(this.#launcher, globalConfig, terms.isSmall, this.keepExitCode);
    this.compiler = new Compiler(
      () => this.#startCompiler(),
      globalConfig.watch || globalConfig.watchAll,
    );
  }

  /** Once true, traces tell of the abort and not of the tests. */
  get isAborted(): boolean {
    return this.#isAborted || this.#guard.isStopping;
  }

  async execute(order: Order, hooks: JobHooks): Promise<Trace> {
    const job = this.#toJob(order);
    const record = (): Recorder => new Recorder(hooks, this.compiler, this.#run.once);
    if (order.host === 'in-band') {
      this.#guard.stopListening();
      return runInBand(job, record()).finally(() => this.#guard.listen());
    }
    if (order.host === 'fresh') this.#warnOfNonJson((order.files[0] as OrderedFile).project);
    if (job.asksForTransforms) {
      const { project, path } = order.files[0] as OrderedFile;
      this.compiler.warmUp(project.setup.config, path);
    }
    const terms = (): Supervision => this.#toSupervision(order, job, record());
    try {
      if (order.host === 'shared') return await this.#workers.run(order.slot, terms);
      const child = this.#spares.take(order.slot, order.launch, job.identity);
      child.send(job);
      const timer = setTimeout(() => this.#prepareSpare(order), this.#spares.delayFor(order.slot));
      return await new Supervisor(child, terms()).done.finally(() => clearTimeout(timer));
    } catch (error) {
      const reason = (error as Error).message;
      return record().finish({ cause: { kind: 'no-start', reason }, frames: [] });
    }
  }

  /** Stock Jest exits with a code that was set in its own process, and drops one set in a worker. */
  readonly keepExitCode = (code?: number): boolean => {
    const isKept = Boolean(code) && this.#terms.isSmall;
    if (isKept) process.exitCode = code;
    return isKept;
  };

  /** Call it when no more files will need a shared worker. */
  releaseWorkers(isRunOver: boolean): void {
    this.#workers.release(isRunOver);
  }

  abort(): void {
    this.#isAborted = true;
    void this.#guard.killAll();
  }

  async close(): Promise<void> {
    if (!this.isAborted) await this.#workers.close();
    this.#isAborted = true;
    await this.#guard.close();
  }

  #warnOfNonJson(project: Project): void {
    const places = project.nonJson.filter((place) => !isTransformOption(place));
    if (!this.#terms.isSmall || places.length === 0 || this.#warned.has(project)) return;
    this.#warned.add(project);
    warn(
      `A fresh process gets the config as JSON, like one of Jest's workers, which cannot hold ${places.join(', ')}. ` +
        'If isolated tests need such a value, make it in a set-up file or a custom environment.',
    );
  }

  #prepareSpare({ slot, files, trial }: Order): void {
    const { project } = files[0] as OrderedFile;
    if (trial || this.isAborted || !this.expectsPlainGroups(project, this.#spares.count + 1))
      return;
    const warmUp = commonModules(project.config);
    this.#spares.prepare(slot, launchFor(project), this.#identity(slot, true), warmUp);
  }

  #identity(slot: number, isFresh: boolean, groupName?: string): Variables {
    return {
      JEST_ISOLATED: isFresh ? '1' : null,
      JEST_ISOLATED_GROUP: (isFresh && groupName) || null,
      JEST_ISOLATED_OPTIONS: null,
      JEST_ISOLATED_RUN_ID: this.#run.id,
      JEST_ISOLATED_WORKER_COUNT: String(this.slots),
      JEST_WORKER_ID: String(slot),
    };
  }

  #toJob({ host, slot, files, groupName, trial }: Order): Job {
    const isFresh = host === 'fresh';
    const { changedFiles, sourcesRelatedToTestsInChangedFiles: related } = this.#terms.changes;
    const lookedFor = files.some(({ project }) => project.settings.leaks !== 'ignore');
    // A file that comes round again finds its transforms in the process already.
    const isNew = (file: OrderedFile, place: number): boolean => files.indexOf(file) === place;
    return {
      host,
      globalConfig: this.#globalConfig,
      changedFiles: changedFiles && [...changedFiles],
      sourcesRelatedToTestsInChangedFiles: related && [...related],
      projects: Object.fromEntries(files.map(({ project }) => [project.id, project.setup])),
      files: files.map((file, place) => ({
        project: file.project.id,
        path: file.path,
        first: !file.isDiscovered,
        mayBePartial:
          file.isDiscovered ||
          (host !== 'in-band' &&
            (file.mayHaveMarks || /test|describe/.test(`${file.project.settings.isolate}`))),
        transforms: isFresh && isNew(file, place) ? this.compiler.recall(file.transformKeys) : [],
      })),
      identity: this.#identity(slot, isFresh && !trial?.asShared, groupName),
      asksForTransforms:
        isFresh ||
        (host === 'shared' && (this.#terms.isSmall || files.some((it) => it.mayHaveMarks))),
      realProcess: isFresh && !trial?.asShared,
      isTrial: Boolean(trial),
      probing: trial?.probing,
      findLeaks: isFresh && !trial && lookedFor,
    };
  }

  #toSupervision({ files, trial }: Order, job: Job, recorder: Recorder): Supervision {
    const { settings, config } = (files[0] as OrderedFile).project;
    const slowAfter = trial ? Infinity : Math.max(config.slowTestThreshold, 1) * 1000;
    return {
      job,
      recorder,
      stallTimeout: settings.stallTimeout,
      slowAfter: Math.min(slowAfter, LONGEST_TIMER),
      passThrough: this.#workers.passThrough,
      transform: (place, request) => {
        const { project, transformKeys } = files[place] as OrderedFile;
        transformKeys.add(transformKey(request));
        const isLocal = this.#terms.isSmall && project.nonJson.some(isTransformOption);
        return this.compiler.transform(
          project.setup.config,
          request,
          settings.stallTimeout,
          isLocal,
        );
      },
    };
  }

  #startCompiler(): SharedWorker {
    if (this.isAborted) throw new Error('the run has ended');
    const started = this.#launcher.startWorker(this.#identity(1, false), true);
    started.child.listener = {
      onOutput: this.#workers.passThrough,
      onMessage: () => {},
      onExit: () => {},
      running: () => [],
    };
    return started;
  }
}

function isTransformOption(place: string): boolean {
  return place.startsWith('transform.');
}
