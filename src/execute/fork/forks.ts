import type { TestFile } from '../../plan/test-file';
import { stockEnvironment } from '../../shared/jest/common-modules';
import { warnOnce } from '../../shared/jest/warn';
import type { Message, Stage, TemplateFacts } from '../../shared/protocol/events';
import { FreshProcesses, type Prepared } from '../fresh-process';
import {
  type Executor,
  type Job,
  type JobResult,
  type Observer,
  SILENT_OBSERVER,
  type Start,
} from '../job';
import type { Resources } from '../resources';
import { environmentOf, findObstacles, type Obstacles, startOf } from './choice';
import { KnownObstacles } from './known-obstacles';
import { type Fork, Slot } from './slot';

const STOPS: Stage[] = ['set-up', 'late'];

/** Runs each job in a fork of a template, at the latest stage that is safe, or else in a spawned process. */
export class Forks implements Executor {
  readonly isolates = true;
  readonly #resources: Resources;
  readonly #fresh: FreshProcesses;
  readonly #slots = new Map<number, Slot>();
  readonly #obstacles = new KnownObstacles();
  readonly #looks = new WeakMap<TestFile, Promise<unknown>>();

  constructor(resources: Resources) {
    this.#resources = resources;
    this.#fresh = new FreshProcesses(resources);
  }

  describe(job: Job): string {
    return this.#fresh.describe(job);
  }

  async run(job: Job, slot: number, observer: Observer): Promise<JobResult> {
    const prepared = this.#fresh.prepare(job, slot, observer);
    return (await this.#fork(prepared)) ?? this.#fresh.spawn(prepared);
  }

  async predictStart(job: Job, slot: number): Promise<Start | undefined> {
    const { file } = job.parts[0];
    if (file.project.settings.start !== 'fork') return undefined;
    if (!this.#obstaclesTo(job).early) {
      const look: Job = { executor: this, parts: [{ file, tests: [] }] };
      if (!this.#looks.has(file)) this.#looks.set(file, this.run(look, slot, SILENT_OBSERVER));
      await this.#looks.get(file);
    }
    return startOf(this.#obstaclesTo(job));
  }

  gainsFromSameSlot(job: Job): boolean {
    return startOf(this.#obstaclesTo(job)).how === 'late fork';
  }

  close(): Promise<unknown> {
    return Promise.all([...this.#slots.values()].map((slot) => slot.close()));
  }

  #obstaclesTo(job: Job): Obstacles {
    const { file } = job.parts[0];
    if (file.project.settings.start !== 'fork') return { early: 'its project does not fork' };
    const { shouldWarn, ...known } = findObstacles(job);
    if (shouldWarn) this.#warn(known.early as string);
    const found = this.#obstacles.of(job);
    return {
      early: known.early ?? found.early,
      'set-up': known['set-up'] ?? found['set-up'],
      late: known.late ?? found.late,
    };
  }

  /** Runs a job in a fork. Returns `undefined` if the job must be spawned, and then none of its tests or hooks has run. */
  async #fork(prepared: Prepared): Promise<JobResult | undefined> {
    const { job, recorder } = prepared;
    const { file } = job.parts[0];
    const slot = this.#slots.get(prepared.slot) ?? new Slot(this.#resources);
    this.#slots.set(prepared.slot, slot);
    // Each iteration yields the job's result, a template of a later stage, or a new reason against forking at some stage.
    for (let made: Stage | undefined; ;) {
      if (!made) for (const it of slot.findStaleness(job)) this.#obstacles.add(file, it);
      const obstacles = this.#obstaclesTo(job);
      if (obstacles.early) return void (made && recorder.resume(true));
      const stops = STOPS.filter((stage) => !obstacles[stage]);
      const fork = made ? await slot.forkNewest(prepared, stops) : await slot.fork(prepared, stops);
      if ('reason' in fork) {
        if (made) recorder.resume(true);
        if (fork.isLasting) this.#obstacles.add(file, { ...fork, stage: 'early', scope: 'set-up' });
        return void this.#warn(fork.reason);
      }
      if (!made) fork.transcript?.replay(recorder);
      const outcome = await this.#follow(fork, prepared);
      if ('job' in outcome) return outcome;
      made = 'stage' in outcome ? outcome.stage : undefined;
      recorder.resume(!made);
    }
  }

  async #follow(
    { child, keep }: Fork,
    prepared: Prepared,
  ): Promise<JobResult | TemplateFacts | { gaveUp: true }> {
    const { file } = prepared.job.parts[0];
    let facts: TemplateFacts | undefined;
    let gaveUp = false;
    const onMessage = (message: Message): void => {
      if (message.type === 'template') facts = message;
      if (message.type !== 'no-template') return;
      this.#obstacles.add(file, message);
      gaveUp ||= Boolean(message.givesUp);
    };
    const ending = await this.#fresh.follow(child.on('message', onMessage), prepared);
    child.off('message', onMessage);
    if (gaveUp) return { gaveUp };
    if (!facts) return prepared.recorder.finish(ending);
    // A custom environment is assumed to read JEST_ISOLATED_GROUP and JEST_ISOLATED_ATTEMPT, since its reads are unseen.
    const usesIdentity = facts.usesIdentity || !stockEnvironment(environmentOf(file));
    if (usesIdentity && facts.stage === 'set-up') this.#obstacles.noteUsesIdentity(file);
    keep({ ...facts, usesIdentity });
    return facts;
  }

  #warn(reason: string): void {
    if (!this.#resources.guard.signal)
      warnOnce(`Processes are spawned and not forked, since ${reason}.`, this.#resources.once);
  }
}
