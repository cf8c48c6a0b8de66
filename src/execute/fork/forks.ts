import type { TestFile } from '../../plan/test-file';
import { stockEnvironment } from '../../shared/jest/common-modules';
import type { Message, Stage, TemplateFacts } from '../../shared/protocol/events';
import { memoize } from '../../shared/system/memoize';
import { FreshProcesses, type Prepared } from '../fresh-process';
import { type Job, type JobResult, type Observer, SILENT_OBSERVER, type Start } from '../job';
import type { Slot } from '../slots';
import { environmentOf, findObstacles, KnownObstacles, type Obstacles, startOf } from './choice';
import { type Fork, Templates } from './templates';

/**
 * The states of a job on its way to a process. No test or hook has run before the last of them.
 *
 * | From               | On                                                    | To       |
 * | ------------------ | ----------------------------------------------------- | -------- |
 * | unloaded or loaded | its fork becomes a template of a later stage          | loaded   |
 * | unloaded or loaded | its fork gives up, with a new obstacle to some stage  | unloaded |
 * | unloaded or loaded | its fork ends, or none can be made and it is spawned  | done     |
 */
type State =
  | { name: 'unloaded' }
  /** The slot's newest template has done the job's first load so far, and the recorder has the events of that. */
  | { name: 'loaded' }
  | { name: 'done'; result: JobResult };

const STOPS: Stage[] = ['set-up', 'late'];

/** Runs each job in a fork of a template, at the latest stage that is safe, or else in a spawned process. */
export class Forks extends FreshProcesses {
  readonly #templatesOf = memoize((slot: Slot) => new Templates(slot, this.resources));
  readonly #obstacles = new KnownObstacles();
  readonly #looks = new WeakMap<TestFile, Promise<unknown>>();

  override async run(job: Job, slot: Slot, observer: Observer): Promise<JobResult> {
    const prepared = this.prepare(job, slot, observer);
    let state: State = { name: 'unloaded' };
    while (state.name !== 'done') state = await this.#advance(state, prepared);
    return state.result;
  }

  async predictStart(job: Job, slot: Slot): Promise<Start | undefined> {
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

  /** Starts a job's next process, and follows that process to the job's next state. */
  async #advance(state: State, prepared: Prepared): Promise<State> {
    const fork = await this.#fork(state, prepared);
    if (!fork) {
      if (state.name === 'loaded') prepared.recorder.resume(true);
      return { name: 'done', result: await this.spawn(prepared) };
    }
    if (state.name === 'unloaded') fork.transcript?.replay(prepared.recorder);
    const next = await this.#follow(fork, prepared);
    if (next.name !== 'done') prepared.recorder.resume(next.name === 'unloaded');
    return next;
  }

  /** Makes a fork at the latest stage that has no known obstacle, if there is such a stage. */
  async #fork({ name }: State, prepared: Prepared): Promise<Fork | undefined> {
    const { job, slot } = prepared;
    const { file } = job.parts[0];
    const templates = this.#templatesOf(slot);
    if (name === 'unloaded')
      for (const it of templates.findStaleness(job)) this.#obstacles.add(file, it);
    const obstacles = this.#obstaclesTo(job);
    if (obstacles.early) return undefined;
    const stops = STOPS.filter((stage) => !obstacles[stage]);
    const fork = await templates[name === 'loaded' ? 'forkNewest' : 'fork'](prepared, stops);
    if ('child' in fork) return fork;
    if (fork.isLasting) this.#obstacles.add(file, { ...fork, stage: 'early', scope: 'set-up' });
    return void this.#warn(fork.reason);
  }

  async #follow({ child, keep }: Fork, prepared: Prepared): Promise<State> {
    const { file } = prepared.job.parts[0];
    let facts: TemplateFacts | undefined;
    let gaveUp = false;
    const onMessage = (message: Message): void => {
      if (message.type === 'template') facts = message;
      if (message.type !== 'no-template') return;
      this.#obstacles.add(file, message);
      gaveUp ||= Boolean(message.givesUp);
    };
    const ending = await this.follow(child.on('message', onMessage), prepared);
    child.off('message', onMessage);
    if (gaveUp) return { name: 'unloaded' };
    if (!facts) return { name: 'done', result: prepared.recorder.finish(ending) };
    // A custom environment is assumed to read JEST_ISOLATED_GROUP and JEST_ISOLATED_ATTEMPT, since its reads are unseen.
    const usesIdentity = facts.usesIdentity || !stockEnvironment(environmentOf(file));
    if (usesIdentity && facts.stage === 'set-up') this.#obstacles.noteUsesIdentity(file);
    keep({ ...facts, usesIdentity });
    return { name: 'loaded' };
  }

  #warn(reason: string): void {
    if (!this.resources.guard.signal)
      this.resources.run.warnings.once(`Processes are spawned and not forked, since ${reason}.`);
  }
}
