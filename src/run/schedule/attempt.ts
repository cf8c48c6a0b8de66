import type { Job, JobResult, Observer } from '../../execute/job';
import type { Slot } from '../../execute/slots';
import { type Part, titleOf } from '../../plan/group';
import { explainGivingUp, STATE_LOST } from '../../results/explain';
import { noteDurations } from '../../results/gap-timing';
import { namingHost } from '../../results/host';
import { judge, notRun } from '../../results/judge';
import { describeLeaks } from '../../results/leaks';
import { fileError, type LoadResult, loadResult } from '../../results/load-result';
import { OutputLog } from '../../results/output';
import { noteTimeouts, withNote } from '../../results/test-result';
import { verdictOf } from '../../results/verdict';
import type { Tree } from '../../shared/protocol/events';
import type { Selection } from '../../shared/protocol/job';
import { toPlainError } from '../../shared/protocol/plain';
import { isNonEmpty, itemAt, lastOf, mapNonEmpty } from '../../shared/system/lists';
import { contextOf, type RunContext } from '../context';
import { select } from './select';
import { SkippedLoads, UNDECIDED } from './skipped-loads';

/** Runs a job once to its end, going on in a new process after each death. */
export class Attempt {
  readonly #slot: Slot;
  readonly #context: RunContext;
  readonly #isFinal: (job: Job) => boolean;
  readonly #loads: LoadResult[] = [];
  readonly #skipped: SkippedLoads;
  /** The job as it was given, or its continuation once its first load has declared the tests. */
  #job: Job;
  #spent = 0;
  #deaths = 0;

  /** `isFinal` tells whether this attempt's results stand, even if it fails. */
  constructor(job: Job, slot: Slot, context: RunContext, isFinal: (job: Job) => boolean) {
    this.#job = job;
    this.#slot = slot;
    this.#context = context;
    this.#isFinal = isFinal;
    this.#skipped = new SkippedLoads(context.run.warnings);
  }

  async run(): Promise<JobResult> {
    let { parts } = this.#job;
    for (let isRestart = false; ; isRestart = true) {
      // `reportOnly` tests are dropped, since the process of the file's first load has already reported them.
      const result = await this.#execute({ ...this.#job, parts, reportOnly: undefined }, isRestart);
      const isAborted = this.#context.executors.isAborted;
      const loads = isAborted
        ? []
        : result.loads.map((load) => namingHost(this.#judge(load, result, isRestart), result.host));
      this.#loads.push(...loads, ...(isAborted ? [] : this.#findLeaks(result)));
      if (!this.#job.secondRun && !this.#job.isQuick)
        for (const load of loads) this.#context.reporter.resultOf(load.file).addCoverage(load);
      if (this.#job.secondRun?.check !== 'joint' && !this.#job.isQuick)
        for (const load of loads) noteDurations(load.file.durations, load);
      const remaining = loads
        .filter((it) => it.remaining.length > 0)
        .map((it) => ({ file: it.file, tests: [...it.remaining] }));
      // A retry runs the whole group again, so after a failure the remaining tests need not run in this attempt.
      const isLost = verdictOf(this.#loads).failedTests > 0;
      const isOver = this.#isFinal(this.#job) ? this.#context.isBailing?.(this.#loads) : isLost;
      if (isOver || !isNonEmpty(remaining) || this.#context.executors.signal)
        return { ...result, job: this.#job, loads: this.#loads };
      parts = remaining;
    }
  }

  async #execute(job: Job, isRestart: boolean): Promise<JobResult> {
    const { reporter, run, expectsPlainGroups } = this.#context;
    const trace = run.timeline?.follow(job, this.#slot.number, this.#labelOf(job, isRestart));
    const fileAt = (load: number): Part['file'] => itemAt(job.parts, load).file;
    const observer: Observer = {
      select: (load, tree) => {
        const selection = this.#select(job, itemAt(job.parts, load), tree);
        this.#skipped.noteLoaded(fileAt(load), selection);
        trace?.endLoading(this.#job);
        return selection;
      },
      // The reporters have heard of a second run's tests and logs already.
      createOutput: (load) =>
        job.secondRun ? new OutputLog() : reporter.createOutput(fileAt(load)),
      nameOf: (load, id) => fileAt(load).label(id),
      onEvent: (load, event) => {
        trace?.record(event);
        if (job.secondRun || this.#job.isQuick) return;
        if (event.type === 'test-start' && (!job.isRepetition || job.attempt === 1))
          reporter.startTest(fileAt(load), event);
        if (event.type === 'test-end' && !job.isRepetition && this.#isFinal(this.#job))
          reporter.endTest(fileAt(load), event.id, event.result);
      },
      onSlot: (slot) => trace?.moveTo(slot),
      expectsPlainGroups,
    };
    const results = job.parts.map(({ file }) => reporter.resultOf(file));
    // A test starts only after the reporters have been told that its file has started.
    await reporter.delivered;
    const start = Date.now();
    const parts = mapNonEmpty(job.parts, ({ file, tests }) => ({
      file,
      tests: file.runnable(tests),
    }));
    const result = await job.executor.run({ ...job, parts }, this.#slot, observer);
    trace?.finish(result);
    for (const it of results) it.addTime(start, Date.now(), 1 / results.length);
    this.#spent += result.spent;
    const { death } = result;
    if (death && death.cause.kind !== 'host-lost' && death.expectation?.differences.length !== 0)
      this.#deaths++;
    return result;
  }

  #labelOf({ attempt = 1, secondRun, isRepetition }: Job, isRestart: boolean): string {
    const count = isRepetition ? `repetition ${attempt}` : attempt > 1 && `retry ${attempt - 1}`;
    const run = secondRun && `${secondRun.check ?? 'second'} run`;
    return [run, count, isRestart && 'restart'].filter(Boolean).join(', ');
  }

  #select(job: Job, part: Part, tree: Tree): Selection {
    try {
      if (!job.discover) return select(job, part, tree, this.#spent);
      const continuation = (this.#job = { ...job.discover(tree, job), attempt: job.attempt });
      return select(continuation, continuation.parts[0], tree, this.#spent);
    } catch (thrown) {
      // The error's stack is dropped, since it shows only the parent's code and nothing about the test file.
      this.#loads.push(
        loadResult(part.file, { errors: [fileError(toPlainError(thrown).message, 'plan')] }),
      );
      return { tests: [], wanted: part.file.runnable(part.tests) };
    }
  }

  #judge(load: LoadResult, { death }: JobResult, isRestart: boolean): LoadResult {
    const isIdle = this.#skipped.isIdle(this.#job, load.file);
    const excused = isIdle && this.#skipped.excuse(this.#job, load, death);
    if (excused) return excused;
    const context = contextOf(load.file, this.#job, this.#context);
    const { isolates } = this.#job.executor;
    const judged = judge(load, death, context);
    const note = isIdle ? UNDECIDED : STATE_LOST;
    const tests = (isolates ? noteTimeouts(judged.tests) : judged.tests).map((test) =>
      (isIdle || isRestart) && test.result.status === 'failed' ? withNote(test, note) : test,
    );
    const { maxRestarts } = load.file.project.settings;
    const mayGoOn = death?.cause.kind !== 'group-timeout' && this.#deaths <= maxRestarts;
    if (!death || mayGoOn || death.cause.kind === 'interrupted') return { ...judged, tests };
    const reason = explainGivingUp({ ...context, death });
    return {
      ...judged,
      tests: [...tests, ...load.remaining.map((id) => notRun(id, reason, context))],
      remaining: [],
    };
  }

  #findLeaks({ leaks, job, started }: JobResult): LoadResult[] {
    const { group, trial, secondRun, isQuick } = this.#job;
    const { file } = job.parts[started - 1] ?? lastOf(job.parts);
    const { leaks: setting } = file.project.settings;
    const isIdle = job.parts.every((part) => this.#skipped.isIdle(this.#job, part.file));
    if (!group || trial || secondRun || isQuick || isIdle || setting === 'ignore') return [];
    const place = `isolated group ${JSON.stringify(titleOf(group))}`;
    const message = describeLeaks(place, leaks);
    if (message && setting === 'fail') return [loadResult(file, { errors: [fileError(message)] })];
    if (message) this.#context.run.warnings.once(message);
    return [];
  }
}
