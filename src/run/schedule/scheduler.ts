import { EventEmitter, once } from 'node:events';
import type { Job } from '../../execute/job';
import type { Slot } from '../../execute/slots';
import { needsNothingSpecial } from '../../plan/group';
import type { Project } from '../../plan/project';
import type { TestFile } from '../../plan/test-file';
import type { LoadResult } from '../../results/load-result';
import { verdictOf } from '../../results/verdict';
import type { Tree } from '../../shared/protocol/events';
import type { RunContext } from '../context';
import { OpenFiles } from './open-files';
import { perform } from './perform';
import { Planner } from './planner';
import { type Demand, Queue } from './queue';
import { RepeatProgress, Repeats } from './repeats';
import { SecondRuns } from './second-runs';

type Item = Demand & { job: Job; repeats?: Repeats };

/** Runs all the test files of an ordinary run, and every group that those files turn out to hold. */
export class Scheduler {
  readonly #context: RunContext;
  readonly #files: OpenFiles;
  readonly #planner: Planner;
  readonly #queue: Queue<Item>;
  readonly #secondRuns: SecondRuns;
  readonly #events = new EventEmitter();
  readonly #progress = new RepeatProgress();
  readonly #undiscovered: Set<TestFile>;
  /** The test files whose first load holds a handle, such as a port. Their other jobs would clash with it, so they wait. */
  readonly #loading = new Set<TestFile>();
  readonly #held: Job[] = [];
  #failures = 0;

  constructor(context: RunContext) {
    this.#context = {
      ...context,
      isBailing: this.#isBailing,
      expectsPlainGroups: this.#expectsPlainGroups,
    };
    this.#files = new OpenFiles(context);
    this.#undiscovered = new Set(context.files);
    this.#planner = new Planner(context);
    this.#secondRuns = new SecondRuns(context);
    const { slots, hosts } = context.executors;
    this.#queue = new Queue<Item>(
      slots.count,
      this.#planner.capacities(),
      hosts && (({ job }, slot) => hosts.suits(job, slot)),
    );
  }

  async run(): Promise<void> {
    const { files, executors } = this.#context;
    for (const file of files) {
      const job: Job = {
        executor: executors.forUnmarked,
        parts: [{ file, tests: [] }],
        discover: this.#discover,
      };
      this.#queue.add({ ...this.#planner.demandOfFile(file), job });
    }
    const done = once(this.#events, 'done');
    this.#advance();
    await done;
    if (!executors.signal) this.#planner.save();
    else if (!executors.isAborted) this.#files.finishStopped(executors.signal, this.#failures > 0);
  }

  readonly #discover = (tree: Tree, job: Job): Job => {
    const { file } = job.parts[0];
    const { continuation, ready, others } = this.#planner.discover(tree, job);
    this.#undiscovered.delete(file);
    this.#files.expect(file, others);
    if (tree.leaves) this.#loading.add(file);
    this.#add(ready);
    queueMicrotask(() => this.#advance());
    return continuation;
  };

  #add(jobs: Job[]): void {
    const { repeat = 1 } = this.#context.flags;
    for (const job of jobs) {
      if (job.parts.some(({ file }) => this.#loading.has(file))) this.#held.push(job);
      else {
        const isRepeated = repeat > 1 && job.group && !job.group.conflict && !job.secondRun;
        const repeats = isRepeated
          ? new Repeats(job, repeat, this.#context, this.#progress)
          : undefined;
        this.#queue.add({ ...this.#planner.demandOf(job), job, repeats });
      }
    }
  }

  #advance(): void {
    const { executors, reporter } = this.#context;
    if (executors.isAborted) this.#queue.clear();
    else if (executors.signal || this.#isBailing()) {
      const dropped = this.#queue.clear().filter(({ repeats }) => repeats?.cancel() ?? true);
      const parts = [...dropped.flatMap(({ job }) => job.parts), ...this.#planner.abandon()];
      for (const { file } of parts) this.#files.release(file);
    }
    for (let started = this.#queue.start(); started.length > 0; started = this.#queue.start()) {
      for (const { item, slot: number } of started) {
        const { job, repeats } = item;
        const slot = executors.slots.at(number);
        const work = repeats ? this.#repeat(job, repeats, slot) : this.#perform(job, slot);
        // The slot is freed only after Jest has the file's result, so that no new job starts if `--bail` ends the run.
        this.#then(work.then(() => reporter.delivered).then(() => this.#queue.finish(number)));
        if (repeats?.hasMore) this.#queue.add(item);
      }
    }
    this.#context.run.timeline?.showWaits(this.#queue.explainIdleness());
    const { isIdle } = this.#queue;
    const { undecided } = this.#files;
    if (undecided > 0 && (isIdle || this.#undiscovered.size === 0)) void executors.release(isIdle);
    if (isIdle && undecided === 0) this.#events.emit('done');
  }

  /** Advances the run once a promise resolves. A rejection, such as a reporter's error, ends the run. */
  #then(step: Promise<unknown>): void {
    step
      .then(() => this.#advance())
      .catch((error) => this.#events.listenerCount('error') && this.#events.emit('error', error));
  }

  async #perform(given: Job, slot: Slot): Promise<void> {
    const { file } = given.parts[0];
    const start = performance.now();
    const result = await perform(given, slot, this.#context);
    const { job, loads, idleDeath } = result;
    this.#failures += verdictOf(loads).forBail;
    if (this.#context.executors.isAborted) return;
    if (job.group && !job.secondRun)
      this.#planner.noteDuration(job.group, performance.now() - start);
    if (this.#undiscovered.delete(file)) this.#add(this.#planner.giveUpOn(file));
    if (given.discover && this.#loading.delete(file)) this.#add(this.#held.splice(0));
    this.#progress.clear();
    if (idleDeath) this.#then(this.#files.awaitIdleDeath(file, result));
    this.#secondRuns.note(job, loads);
    this.#release(job);
  }

  async #repeat(job: Job, repeats: Repeats, slot: Slot): Promise<void> {
    const { loads, failures, isOver } = await repeats.runOne(slot);
    this.#failures += failures;
    this.#secondRuns.note(job, loads);
    if (isOver && !this.#context.executors.isAborted) this.#release(job);
  }

  /** Releases a job's files. After a file's last job, its second runs are queued first. */
  #release({ parts }: Job): void {
    const isStopping = this.#context.executors.signal || this.#isBailing();
    for (const { file } of parts) {
      const again = !isStopping && this.#files.hasOneJob(file) ? this.#secondRuns.take(file) : [];
      this.#files.expect(file, again.length);
      this.#add(again);
      this.#files.release(file);
    }
  }

  /** Whether waiting jobs could use a spare process. While an exclusive group runs, not even a spare may start. */
  readonly #expectsPlainGroups = (project: Project, count: number): boolean => {
    const isPlain = ({ job: { group } }: Item): boolean =>
      group
        ? group.project === project && group.name === undefined && needsNothingSpecial(group)
        : Boolean(project.settings.isolate);
    let found = 0;
    const { isHeldExclusively, waiting } = this.#queue;
    const { executors, flags } = this.#context;
    // A run that repeats tests starts no spares, since a spare is started as attempt 1 and most repetitions are later attempts.
    if (isHeldExclusively || executors.isAborted || executors.signal || flags.repeat) return false;
    return waiting.some((item) => isPlain(item) && ++found >= count);
  };

  readonly #isBailing = (more: readonly LoadResult[] = []): boolean => {
    const { bail } = this.#context.globalConfig;
    return bail > 0 && this.#failures + verdictOf(more).forBail >= bail;
  };
}
