import { EventEmitter, once } from 'node:events';
import type { Job, JobResult } from '../execute/job';
import { warn } from '../jest/warn';
import { needsNothingSpecial, type Part } from '../plan/group';
import type { Project } from '../plan/project';
import type { TestFile } from '../plan/test-file';
import type { Tree } from '../protocol/events';
import { hasFailed, type LoadResult } from '../results/load-result';
import { judgeIdleDeath } from '../results/verdict';
import { contextOf, type RunContext } from './context';
import { perform } from './perform';
import { Planner } from './planner';
import { type Demand, Queue } from './queue';
import type { TimingsRecorder } from './timings';

type Item = Demand & { job: Job };

/** An ordinary run: every file, and every group that the files turn out to hold. */
export class Run {
  readonly #context: RunContext;
  readonly #timings?: TimingsRecorder;
  readonly #planner: Planner;
  readonly #queue: Queue<Item>;
  readonly #events = new EventEmitter();
  /** How many things each file's result still waits for. */
  readonly #pending = new Map<TestFile, number>();
  readonly #undiscovered: Set<TestFile>;
  /** Files whose first load holds something open, and the jobs that wait for one to end. */
  readonly #loading = new Set<TestFile>();
  readonly #held: Job[] = [];
  /** Files that wait to hear how their process ends. */
  #undecided = 0;
  #failures = 0;

  constructor(context: RunContext, timings?: TimingsRecorder) {
    this.#context = context;
    this.#timings = timings;
    this.#undiscovered = new Set(context.files);
    this.#planner = new Planner(context);
    this.#queue = new Queue(context.executors.slots, this.#planner.capacities());
  }

  async run(): Promise<void> {
    const { files, executors } = this.#context;
    for (const file of files) {
      const job = {
        executor: executors.forUnmarked,
        parts: [{ file, tests: [] }],
        discover: this.#discover,
      };
      this.#pending.set(file, 1);
      this.#queue.add({ ...this.#planner.demandOfFile(file), job });
    }
    const done = once(this.#events, 'done');
    this.#advance();
    await done;
    this.#planner.save();
  }

  readonly #discover = (tree: Tree, job: Job): Job => {
    const { file } = job.parts[0] as Part;
    const { sequel, ready, others } = this.#planner.discover(tree, job);
    this.#undiscovered.delete(file);
    this.#pending.set(file, 1 + others);
    if (tree.leaves) this.#loading.add(file);
    this.#add(ready);
    queueMicrotask(() => this.#advance());
    return sequel;
  };

  #add(jobs: Job[]): void {
    for (const job of jobs) {
      if (job.parts.some(({ file }) => this.#loading.has(file))) this.#held.push(job);
      else this.#queue.add({ ...this.#planner.demandOf(job), job });
    }
  }

  #advance(): void {
    const { executors } = this.#context;
    if (executors.isAborted) this.#queue.clear();
    else if (this.#isBailing([])) {
      const dropped = this.#queue.clear().flatMap(({ job }) => job.parts);
      for (const { file } of [...dropped, ...this.#planner.abandon()]) this.#release(file);
    }
    for (const { item, slot } of this.#queue.start()) this.#then(this.#perform(item.job, slot));
    const { isIdle } = this.#queue;
    if (this.#undecided > 0 && (isIdle || this.#undiscovered.size === 0))
      void executors.release(isIdle);
    if (isIdle && this.#undecided === 0) this.#events.emit('done');
  }

  /** An error, such as a reporter's, ends the run. */
  #then(step: Promise<unknown>): void {
    step
      .then(() => this.#advance())
      .catch((error) => this.#events.listenerCount('error') && this.#events.emit('error', error));
  }

  async #perform(given: Job, slot: number): Promise<void> {
    const { executors, reporter } = this.#context;
    const { file } = given.parts[0] as Part;
    const start = performance.now();
    const rules = { isBailing: this.#isBailing, expectsPlainGroups: this.#expectsPlainGroups };
    const result = await perform(given, slot, this.#context, rules);
    const { job, loads, aftermath } = result;
    this.#failures += countFailures(loads);
    if (!executors.isAborted) {
      if (job.group) this.#planner.noteDuration(job.group, performance.now() - start);
      if (this.#undiscovered.delete(file)) this.#add(this.#planner.giveUpOn(file));
      if (given.discover && this.#loading.delete(file)) this.#add(this.#held.splice(0));
      if (aftermath) this.#then(this.#awaitAftermath(file, result));
      for (const part of job.parts) this.#release(part.file);
      // Under `--bail` Jest may exit on this result.
      await reporter.delivered;
    }
    this.#queue.finish(slot);
  }

  /** A file's result cannot change once it is out, so one that has not failed yet is held back. */
  async #awaitAftermath(
    file: TestFile,
    { job, loads, aftermath }: Pick<JobResult, 'job' | 'loads' | 'aftermath'>,
  ): Promise<void> {
    const { executors, reporter } = this.#context;
    const isHeld = !loads.some(hasFailed);
    if (isHeld) this.#pending.set(file, (this.#pending.get(file) ?? 0) + 1);
    this.#undecided++;
    const death = await aftermath;
    if (!executors.isAborted) {
      const error = death && judgeIdleDeath(death, contextOf(file, job, this.#context));
      if (error && isHeld) reporter.resultOf(file).addError(error);
      else if (error) warn(`${file.name}: ${error.error.message}`);
      if (isHeld) this.#release(file);
      await reporter.delivered;
    }
    this.#undecided--;
  }

  #release(file: TestFile): void {
    const { reporter } = this.#context;
    const pending = (this.#pending.get(file) ?? 0) - 1;
    this.#pending.set(file, pending);
    if (pending > 0) return;
    if (file.isDiscovered) this.#timings?.note(file, reporter.resultOf(file).work);
    reporter.endFile(file);
    file.forget();
  }

  /** While an exclusive group runs, not even a spare process should be starting. */
  readonly #expectsPlainGroups = (project: Project, count: number): boolean => {
    const isPlain = ({ job: { group } }: Item): boolean =>
      group
        ? group.project === project && group.name === undefined && needsNothingSpecial(group)
        : Boolean(project.settings.isolate);
    let found = 0;
    const { isHeldExclusively, waiting } = this.#queue;
    if (isHeldExclusively || this.#context.executors.isAborted) return false;
    return waiting.some((item) => isPlain(item) && ++found >= count);
  };

  readonly #isBailing = (more: readonly LoadResult[]): boolean => {
    const { bail } = this.#context.globalConfig;
    return bail > 0 && this.#failures + countFailures(more) >= bail;
  };
}

/** As Jest counts for `--bail`, plus deaths outside any test. */
function countFailures(loads: readonly LoadResult[]): number {
  const tests = loads.flatMap((it) => it.tests).filter((it) => it.result.status === 'failed');
  return tests.length + loads.flatMap((it) => it.errors).filter((it) => it.isDeath).length;
}
