import type { Part } from '../plan/group';
import { describeCause } from '../results/cause';
import { Expectation } from '../results/expected-exit';
import { STUCK } from '../results/leaks';
import { type LedgerEvent, settle } from '../results/ledger';
import { OutputLog } from '../results/output';
import type { Death } from '../shared/protocol/death';
import type { Event, OutputStream, Question, Tree } from '../shared/protocol/events';
import type { Selection } from '../shared/protocol/job';
import { pausedSince } from '../shared/system/clock';
import { itemAt } from '../shared/system/lists';
import type { Job, JobResult, Observer } from './job';
import type { Resources } from './resources';
import type { Child } from './supervise/child';
import { type JobEnd, supervise } from './supervise/supervisor';

/** Answers a job's questions and turns the job's events into its result, wherever the job runs. */
export class Recorder {
  /** The current load's output. Any output before the first load comes from a failure to start. */
  output = new OutputLog();
  selected?: { tree: Tree; selection: Selection };
  ending = { handles: [] as string[], heapUsed: 0 };

  readonly job: Job;
  readonly resources: Resources;
  readonly #observer: Observer;
  readonly #events: LedgerEvent[] = [];
  readonly #outputs: OutputLog[] = [];
  readonly #running = new Set<number>();
  #expectation?: Expectation;
  #isResuming = false;
  #logs = { heard: 0, known: 0 };

  constructor(job: Job, observer: Observer, resources: Resources) {
    this.job = job;
    this.#observer = observer;
    this.resources = resources;
  }

  get part(): Part {
    return itemAt(this.job.parts, Math.max(this.#load, 0));
  }

  nameOf(id: number): string {
    return this.#observer.nameOf(this.#load, id);
  }

  readonly running = (): string[] => [...this.#running].map((id) => this.nameOf(id));

  /** Prepares to record the rest of the job's first load from another process. With `loadsAgain`, that process starts over. */
  resume(loadsAgain: boolean): void {
    this.#isResuming = this.#outputs.length > 0;
    if (!loadsAgain) return;
    this.#logs = { heard: 0, known: Math.max(this.#logs.heard, this.#logs.known) };
    this.record({ type: 'load-again' });
  }

  /** Takes raw output. That of a shared worker has no `stream`: it has been printed already, and is kept only for a death's message. */
  readonly addOutput = (stream: OutputStream | undefined, chunk: Buffer): void => {
    this.#observer.relay?.output(chunk, stream);
    if (!stream) return this.output.addToTail(chunk);
    this.#expectation?.addOutput(stream, chunk);
    this.output.addRaw(chunk);
  };

  /** Answers a child's question. Only the answer to `transform` is a promise, except on a host. */
  readonly answer = (question: Question): unknown => {
    const { run, compiler } = this.resources;
    const { relay } = this.#observer;
    if (question.type === 'once') return relay?.ask(question) ?? run.once.claim(question.key, this);
    if (question.type === 'transform') return compiler.transform(this.part.file, question.request);
    if (question.type === 'flush') return null;
    if (question.type === 'confirm') return relay?.ask(question) ?? null;
    if (question.type === 'paused') {
      // Time for which Jest's process was suspended never counts against a mark's timeout. It does count
      // against Jest's own test timeout, unless the test's process is known to have been suspended too.
      const isMarks = this.selected?.selection.tests.some(({ timeout }) => timeout !== undefined);
      return pausedSince(question.since, !isMarks);
    }
    const note = (selection: Selection): Selection => {
      this.selected = { tree: question.tree, selection };
      this.#events.push({ type: 'selected', wanted: selection.wanted });
      return selection;
    };
    if (relay) return (relay.ask(question) as Promise<Selection>).then(note);
    return note(this.#observer.select(this.#load, question.tree));
  };

  readonly record = (event: Event): void => {
    const { run, compiler } = this.resources;
    if (this.#isRepeat(event)) return;
    this.#observer.onEvent?.(this.#load, event);
    switch (event.type) {
      case 'log':
        return this.output.addLog(event.entry);
      case 'print':
        return this.output.print(event.stream, event.text);
      case 'warning':
        // On a host the warning is not printed, since Jest's process prints it once for all hosts.
        return this.#observer.relay ? undefined : run.warnings.once(event.text);
      case 'change':
        return this.#observer.relay ? undefined : run.stop(event.message);
      case 'code':
      case 'memory':
      case 'loaded':
      case 'resolved':
      case 'unset-variable':
      case 'compile-start':
        return;
      case 'compile-end':
        return compiler.noteSourceMap(event.file, event.sourceMapPath);
      case 'once-result':
        return run.once.settle(event.key, event.outcome);
      case 'expect-exit':
        return void (this.#expectation = event.expected && new Expectation(event.expected, event));
      case 'leftover-handlers':
        return this.#expectation?.onLeftovers(event.code);
      case 'job-end':
        return void (this.ending = event);
      case 'file-start':
        this.#startFile();
        break;
      case 'test-start':
        if (this.#running.size === 0) this.output.startSection(event.id);
        this.#running.add(event.id);
        break;
      case 'step-start':
        if (event.step.kind === 'beforeAll') this.output.startSection(event.step.tests[0] ?? 0);
        break;
      case 'test-end':
        this.#running.delete(event.id);
        break;
      case 'load-again':
      case 'file-end':
      case 'file-error':
        this.#running.clear();
        run.once.release(this);
        break;
    }
    this.#events.push(event);
  };

  /** Records a job in a child of this process. `isExclusive` says that the child runs no other job. */
  supervise(child: Child, isExclusive: boolean): Promise<JobEnd> {
    const { stallTimeout } = this.part.file.project.settings;
    const { answer, record } = this;
    const { isTraced } = this.resources;
    return supervise(child, { stallTimeout, isExclusive, isTraced, answer, record });
  }

  finish({ death: given, leakedProcesses = [], spent = 0 }: JobEnd): JobResult {
    const death = given && this.#excuse(given);
    this.resources.run.once.release(this);
    this.#running.clear();
    const lastOutput = death ? this.output.closeAfterDeath(death) : void this.output.close();
    const expectation =
      death && death.cause.kind !== 'interrupted'
        ? (death.expectation ?? this.#expectation?.compare(death))
        : undefined;
    const timers = this.#last('at-death')?.timers ?? 0;
    const stuck = this.#last('stuck') ? [STUCK] : [];
    // After a death only timers count as leaks, since no `afterAll` has had the chance to close other handles.
    const leaks = death
      ? { handles: [...Array<string>(timers).fill('Timeout'), ...stuck], leakedProcesses: [] }
      : { handles: [...this.ending.handles, ...stuck], leakedProcesses };
    const moves = death?.cause.kind === 'host-lost' && !death.cause.isLast;
    const loads = settle(this.job.parts, this.#events, Boolean(death), moves);
    return {
      job: this.job,
      loads: loads.map((it, place) => ({ ...it, sections: this.#outputs[place]?.sections ?? [] })),
      // After an uncaught error the last output is dropped, since Node's printout only repeats part of the death's cause.
      death: death && {
        ...death,
        expectation,
        lastOutput: death.cause.kind === 'uncaught' ? '' : lastOutput,
      },
      started: this.#outputs.length,
      spent,
      leaks,
      stateChanges: this.#last('state')?.changes ?? [],
    };
  }

  refuse({ message }: Error): JobResult {
    return this.finish({ death: { cause: { kind: 'no-start', reason: message }, frames: [] } });
  }

  /**
   * Turns a death in an unmarked file's `exit` handler into a warning, since stock Jest runs no such handler.
   * Returns other deaths.
   */
  #excuse(death: Death): Death | undefined {
    const { cause, finding } = death;
    const warning = this.#last('exit-handlers')?.warning;
    if (!warning || finding || cause.kind === 'interrupted' || cause.kind === 'host-lost')
      return death;
    this.resources.run.warnings.once(`${warning}\n${describeCause(cause).what}.`);
    return undefined;
  }

  #last<Type extends Event['type']>(type: Type): Extract<Event, { type: Type }> | undefined {
    return this.#events.findLast((it) => it.type === type) as never;
  }

  get #load(): number {
    return this.#outputs.length - 1;
  }

  /** Whether the given event repeats one from an earlier process, which began the same load and did not finish it. */
  #isRepeat({ type }: Event): boolean {
    if (type === 'log' || type === 'print') return ++this.#logs.heard <= this.#logs.known;
    if (type !== 'file-start' || !this.#isResuming) return false;
    this.#isResuming = false;
    return true;
  }

  #startFile(): void {
    const output = this.#observer.createOutput(this.#outputs.length);
    // Output that is read before a process's first event belongs to the first load.
    if (this.#outputs.length === 0) output.takeOver(this.output);
    else this.output.close();
    this.#outputs.push((this.output = output));
  }
}
