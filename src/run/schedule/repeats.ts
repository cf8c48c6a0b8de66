import type { Job, JobResult } from '../../execute/job';
import type { Slot } from '../../execute/slots';
import { RepeatResults } from '../../results/repeats';
import { verdictOf } from '../../results/verdict';
import { StatusLine } from '../../shared/system/status-line';
import type { RunContext } from '../context';
import { Attempt } from './attempt';

export class RepeatProgress {
  readonly #line = process.stderr.isTTY ? new StatusLine() : undefined;
  planned = 0;
  #done = 0;
  #failed = 0;

  add(hasFailed: boolean): void {
    this.#done++;
    this.#failed += Number(hasFailed);
    this.#line?.show(`Repetitions: ${this.#done} of ${this.planned} done, ${this.#failed} failed`);
  }

  clear(): void {
    if (this.#done > 0) this.#line?.clear();
  }
}

export class Repeats {
  readonly #job: Job;
  readonly #context: RunContext;
  readonly #progress: RepeatProgress;
  readonly #results = new RepeatResults();
  readonly #count: number;
  #isCancelled = false;
  #started = 0;
  #running = 0;

  constructor(job: Job, count: number, context: RunContext, progress: RepeatProgress) {
    this.#job = job;
    this.#count = count;
    this.#context = context;
    this.#progress = progress;
    progress.planned += count;
  }

  get hasMore(): boolean {
    return !this.#isCancelled && this.#started < this.#count;
  }

  /** Runs the next repetition. Returns its loads, the number of new failures, and whether the group's results are complete. */
  async runOne(
    slot: Slot,
  ): Promise<Pick<JobResult, 'loads'> & { failures: number; isOver: boolean }> {
    const job = { ...this.#job, attempt: ++this.#started, isRepetition: true };
    this.#running++;
    const { loads } = await new Attempt(job, slot, this.#context, () => true).run();
    this.#running--;
    this.#progress.add(verdictOf(loads).hasFailed);
    return { loads, failures: this.#results.add(loads), isOver: this.#finish() };
  }

  /** Stops `--isolated-repeat` from running the group again. Returns whether the group's results are complete. */
  cancel(): boolean {
    this.#isCancelled = true;
    return this.#finish();
  }

  #finish(): boolean {
    if (this.hasMore || this.#running > 0) return false;
    this.#progress.clear();
    const { executors, reporter } = this.#context;
    const mayWrite = !this.#results.hasFailed && this.#started === this.#count;
    for (const load of this.#results.finish(this.#count, executors.signal))
      reporter.add(load, mayWrite);
    return true;
  }
}
