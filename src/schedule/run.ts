import { type Group, needsNothingSpecial, type Part } from '../plan/group';
import type { Project } from '../plan/project';
import type { TestFile } from '../plan/test-file';
import { warn } from '../jest/warn';
import { type FileError, hasFailed, type Outcome } from '../results/outcome';
import { perform } from './perform';
import { Planner } from './planner';
import { type Demand, Queue } from './queue';
import type { RunContext } from './context';
import type { TimingsRecorder } from './timings';
import type { Work } from './work';

type Item = Demand & { work: Work };

/** An ordinary run: every file, and every group that the files turn out to hold. */
export class Run {
  readonly #context: RunContext;
  readonly #timings?: TimingsRecorder;
  readonly #planner: Planner;
  readonly #queue: Queue<Item>;
  /** How many pieces of work each file's result still waits for. */
  readonly #pending = new Map<TestFile, number>();
  /** Files whose first load holds something open, and the groups that wait for one to end. */
  readonly #loading = new Set<TestFile>();
  readonly #held: Group[] = [];
  /** Files whose result waits to hear how their shared worker ends. */
  #undecided = 0;
  #failures = 0;
  #settle?: { resolve(): void; reject(error: unknown): void };

  constructor(context: RunContext, timings?: TimingsRecorder) {
    this.#context = context;
    this.#timings = timings;
    this.#planner = new Planner(context);
    this.#queue = new Queue(context.executor.slots, this.#planner.capacities());
    context.executor.expectsPlainGroups = (...args): boolean => this.#expectsPlainGroups(...args);
  }

  async run(): Promise<void> {
    for (const file of this.#context.files) this.#addFile(file);
    await new Promise<void>((resolve, reject) => {
      this.#settle = { resolve, reject };
      this.#advance();
    });
    this.#planner.save();
  }

  #addFile(file: TestFile): void {
    const work: Work = {
      host: this.#context.sharedHost,
      parts: [{ file, tests: [] }],
      claim: (tree) => {
        const { claim, others, ready, inBand } = this.#planner.discover(file, tree, work.host);
        this.#pending.set(file, 1 + others.length);
        if (tree.leaves) this.#loading.add(file);
        if (inBand) {
          const next: Work = { host: 'in-band', parts: [inBand] };
          this.#queue.add({ priority: [Infinity], locks: [], exclusive: false, work: next });
        }
        this.#addGroups(ready);
        queueMicrotask(() => this.#advance());
        return claim;
      },
    };
    this.#pending.set(file, 1);
    this.#queue.add({ ...this.#planner.demandOfFile(file), work });
  }

  #addGroups(groups: Group[]): void {
    for (const group of groups) {
      if (group.parts.some(({ file }) => this.#loading.has(file))) {
        this.#held.push(group);
        continue;
      }
      const work: Work = { host: 'fresh', parts: group.parts, group };
      this.#queue.add({ ...this.#planner.demandOfGroup(group), work });
    }
  }

  #advance(): void {
    if (this.#context.executor.isAborted) this.#queue.clear();
    else if (this.#isBailing([])) {
      const dropped = this.#queue.clear().flatMap(({ work }) => work.parts);
      this.#release([...dropped, ...this.#planner.abandon()]);
    }
    for (const { item, slot } of this.#queue.start()) {
      this.#perform(item.work, slot).catch((error) => this.#settle?.reject(error));
    }
    const { isIdle, waiting } = this.#queue;
    if (this.#undecided > 0 && !waiting.some(({ work }) => work.claim)) {
      this.#context.executor.releaseWorkers(isIdle);
    }
    if (isIdle && this.#undecided === 0) this.#settle?.resolve();
  }

  async #perform(work: Work, slot: number): Promise<void> {
    const { executor, reporter } = this.#context;
    const { file } = work.parts[0] as Part;
    const start = performance.now();
    const outcomes = await perform(work, slot, this.#context, (more) => this.#isBailing(more));
    this.#failures += countFailures(outcomes);
    if (!executor.isAborted) {
      if (work.group) this.#planner.noteDuration(work.group, performance.now() - start);
      if (!file.isDiscovered) this.#addGroups(this.#planner.arrive(file));
      if (work.claim && this.#loading.delete(file)) this.#addGroups(this.#held.splice(0));
      const { aftermath } = outcomes.at(-1) ?? {};
      if (aftermath) this.#await(aftermath, file, outcomes.some(hasFailed));
      this.#release(work.parts);
      // Under `--bail` Jest may exit on this result, and a reporter's error ends the run.
      await reporter.delivered;
    }
    this.#queue.finish(slot);
    this.#advance();
  }

  /** A file's result cannot change once it is out, so one that has not failed yet is held back. */
  #await(aftermath: Promise<FileError | undefined>, file: TestFile, isFailed: boolean): void {
    const { executor, reporter } = this.#context;
    if (!isFailed) this.#pending.set(file, (this.#pending.get(file) ?? 0) + 1);
    this.#undecided++;
    const conclude = async (error?: FileError): Promise<void> => {
      if (error && !executor.isAborted) {
        if (isFailed) warn(`${file.name}: ${error.error.message}`);
        else reporter.resultOf(file).addError(error);
      }
      if (!isFailed && !executor.isAborted) this.#release([{ file, tests: [] }]);
      await reporter.delivered;
      this.#undecided--;
      this.#advance();
    };
    aftermath.then(conclude).catch((error) => this.#settle?.reject(error));
  }

  #release(parts: Part[]): void {
    const { reporter } = this.#context;
    for (const { file } of parts) {
      const pending = (this.#pending.get(file) ?? 0) - 1;
      this.#pending.set(file, pending);
      if (pending > 0) continue;
      if (file.isDiscovered) this.#timings?.note(file, reporter.resultOf(file).work);
      reporter.endFile(file);
      file.forget();
    }
  }

  /** While an exclusive group runs, not even a spare process should be starting. */
  #expectsPlainGroups(project: Project, count: number): boolean {
    const isPlain = ({ work: { group } }: Item): boolean =>
      group
        ? group.project === project && group.name === undefined && needsNothingSpecial(group)
        : Boolean(project.settings.isolate);
    let found = 0;
    const { isHeldExclusively, waiting } = this.#queue;
    return !isHeldExclusively && waiting.some((item) => isPlain(item) && ++found >= count);
  }

  #isBailing(more: Outcome[]): boolean {
    const { bail } = this.#context.globalConfig;
    return bail > 0 && this.#failures + countFailures(more) >= bail;
  }
}

/** As Jest counts for `--bail`, plus deaths outside any test. */
function countFailures(outcomes: Outcome[]): number {
  const tests = outcomes.flatMap((it) => it.tests).filter((it) => it.result.status === 'failed');
  return tests.length + outcomes.flatMap((it) => it.errors).filter((it) => it.isDeath).length;
}
