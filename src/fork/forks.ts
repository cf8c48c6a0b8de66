import { FreshProcesses, type Prepared } from '../execute/fresh-process';
import type { Executor, Job, JobResult, Observer, Start } from '../execute/job';
import type { Resources } from '../execute/resources';
import { warnOnce } from '../jest/warn';
import type { Part } from '../plan/group';
import type { TestFile } from '../plan/test-file';
import type { Message, TemplateEvent } from '../protocol/events';
import { OutputLog } from '../results/output';
import { Child } from '../supervise/child';
import { chooseStart, environmentOf } from './choice';
import { Slot } from './slot';

const LOOKING_ONLY: Observer = {
  select: () => ({ tests: [], wanted: [] }),
  createOutput: () => new OutputLog({ silent: true }),
  nameOf: () => '',
};

/** Runs each job in a fork of a template, as late as is safe, and else in a spawned process. */
export class Forks implements Executor {
  readonly isolates = true;
  readonly #resources: Resources;
  readonly #fresh: FreshProcesses;
  readonly #slots = new Map<number, Slot>();
  /** What loading a file has shown to be the latest start for it. */
  readonly #learnt = new WeakMap<TestFile, Start>();
  /** Why no template can be made, by project and environment. */
  readonly #refusals = new Map<string, string>();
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
    const how = this.#choose(job)?.how ?? 'spawn';
    const result = how === 'spawn' ? undefined : await this.#fork(prepared, how === 'late fork');
    return result ?? this.#fresh.spawn(prepared);
  }

  async foresee(job: Job, slot: number): Promise<Start | undefined> {
    const { file } = job.parts[0] as Part;
    if ((this.#choose(job)?.how ?? 'spawn') !== 'spawn') {
      const look = { executor: this, parts: [{ file, tests: [] }] };
      if (!this.#looks.has(file)) this.#looks.set(file, this.run(look, slot, LOOKING_ONLY));
      await this.#looks.get(file);
    }
    return this.#choose(job);
  }

  gainsFromSameSlot(job: Job): boolean {
    return this.#choose(job)?.how === 'late fork';
  }

  close(): Promise<unknown> {
    return Promise.all([...this.#slots.values()].map((slot) => slot.close()));
  }

  /** Gives nothing for a project that does not ask for forks. */
  #choose(job: Job): Start | undefined {
    const { file } = job.parts[0] as Part;
    if (file.project.settings.start !== 'fork') return undefined;
    const { isNews, ...start } = chooseStart(job);
    if (isNews) this.#warn(start.why);
    if (start.how === 'spawn') return start;
    const refusal = this.#refusals.get(kindOf(file));
    if (refusal) return { how: 'spawn', why: refusal };
    const learnt = job.parts.flatMap((part) => this.#learnt.get(part.file) ?? []);
    return (
      learnt.find(({ how }) => how === 'spawn') ??
      (start.how === 'late fork' ? learnt[0] : undefined) ??
      start
    );
  }

  /** Gives nothing if the job must be spawned after all. None of its tests or hooks has then run. */
  async #fork(prepared: Prepared, isLate: boolean): Promise<JobResult | undefined> {
    const { job, recorder } = prepared;
    const { file } = job.parts[0] as Part;
    const slot = this.#slots.get(prepared.slot) ?? new Slot(this.#resources);
    this.#slots.set(prepared.slot, slot);
    const child =
      (isLate && (await slot.forkLate(prepared))) || (await slot.forkEarly(prepared, isLate));
    if (!(child instanceof Child)) {
      if (child.isLasting) this.#refusals.set(kindOf(file), child.reason);
      return void this.#warn(child.reason);
    }

    let verdict: TemplateEvent | undefined;
    const ending = await this.#fresh.follow(
      child.on('message', (message: Message) => {
        if (message.type === 'template' || message.type === 'no-template') verdict = message;
        if (message.type !== 'no-template') return;
        const how = message.needsSpawn ? 'spawn' : 'early fork';
        this.#learnt.set(file, { how, why: `loading its file ${message.reason}` });
      }),
      prepared,
    );
    if (verdict?.type === 'template') {
      slot.keep(child, job, verdict.readsAttempt);
      const fork = await slot.forkLate(prepared);
      recorder.resume(!fork);
      return fork && recorder.finish(await this.#fresh.follow(fork, prepared));
    }
    if (verdict?.type === 'no-template' && verdict.needsSpawn) return void recorder.resume(true);
    return recorder.finish(ending);
  }

  #warn(reason: string): void {
    if (!this.#resources.guard.signal)
      warnOnce(`Processes are spawned and not forked, since ${reason}.`, this.#resources.once);
  }
}

function kindOf(file: TestFile): string {
  return `${file.project.id} ${environmentOf(file)}`;
}
