import type { Death } from '../protocol/death';
import type { Event, FinishedTest, Tree } from '../protocol/events';
import type { Selection } from '../protocol/job';
import type { Entry } from '../results/ledger';
import { OutputLog } from '../results/output';
import type { Compiler } from './compiler';
import type { OnceStore } from './once-store';
import type { Budget } from '../supervise/watchdog';

/** What the caller of a job decides and hears while it runs. `file` is a place in the job's files. */
export interface JobHooks {
  select(file: number, tree: Tree): Choice;
  createOutput(file: number): OutputLog;
  nameOf(file: number, id: number): string;
  onTestStart?(file: number, event: Event & { type: 'test-start' }): void;
  onTestEnd?(file: number, test: FinishedTest): void;
}

export interface Choice {
  selection: Selection;
  /** The selected tests that must each get a result from a process. */
  wanted: number[];
  budget?: Budget;
  /** For a shared worker that must load no other file: whether it must also be gone before the job is over. */
  retire?: 'later' | 'now';
}

/** All that a job did. */
export interface Trace {
  entries: Entry[];
  death?: Death;
  /** For a shared worker: its death, if that comes before its next job. */
  aftermath?: Promise<Death | undefined>;
  /** One for each file that started. */
  outputs: OutputLog[];
  /** Milliseconds in tests and hooks. */
  spent: number;
  handles: string[];
  strays: string[];
  stateChanges: string[];
  /** What Jest had put in `process.exitCode` by the end. */
  exitCode?: number;
  /** Whether late work did what stock Jest would have refused after teardown. */
  hasOverreached?: boolean;
  /** Whether late work called `console.error` or `console.warn`. */
  hasLateComplaint?: boolean;
  /** A matcher that was kept from updating its snapshots. */
  notUpdated?: string;
}

/** Turns a job's events into its trace, wherever the job runs. */
export class Recorder {
  readonly trace: Trace = {
    entries: [],
    outputs: [],
    spent: 0,
    handles: [],
    strays: [],
    stateChanges: [],
  };
  choice?: Choice;
  /** The place of the current file in the job. */
  file = -1;
  /** Before the first file, only a failure to start prints anything. */
  output = new OutputLog();

  readonly #hooks: JobHooks;
  readonly #compiler: Compiler;
  readonly #once: OnceStore;
  readonly #running = new Set<number>();

  constructor(hooks: JobHooks, compiler: Compiler, once: OnceStore) {
    this.#hooks = hooks;
    this.#compiler = compiler;
    this.#once = once;
  }

  nameOf(id: number): string {
    return this.#hooks.nameOf(this.file, id);
  }

  running(): string[] {
    return [...this.#running].map((id) => this.nameOf(id));
  }

  select(tree: Tree): Choice {
    const choice = (this.choice = this.#hooks.select(this.file, tree));
    this.trace.entries.push({ type: 'selected', wanted: choice.wanted });
    return choice;
  }

  claim(key: string): ReturnType<OnceStore['claim']> {
    return this.#once.claim(key, this);
  }

  record(event: Event): void {
    switch (event.type) {
      case 'log':
        return this.output.addLog(event.entry);
      case 'print':
        return this.output.print(event.stream, event.text);
      case 'transforms':
        return this.#compiler.learn(event.transforms);
      case 'compile-end':
        if (event.file && event.sourceMapPath) {
          this.#compiler.sourceMaps.set(event.file, event.sourceMapPath);
        }
        return;
      case 'once-result':
        return this.#once.settle(event.key, event.outcome);
      case 'state':
        return void (this.trace.stateChanges = event.changes);
      case 'job-end':
        return void Object.assign(this.trace, { handles: event.handles, exitCode: event.exitCode });
      case 'not-updated':
        return void (this.trace.notUpdated = event.matcher);
      case 'late-complaint':
        return void (this.trace.hasLateComplaint = true);
      case 'overreach':
        return void (this.trace.hasOverreached = true);
      case 'file-start':
        this.#startFile();
        break;
      case 'test-start':
        if (this.#running.size === 0) this.output.startSection(event.id);
        this.#running.add(event.id);
        this.#hooks.onTestStart?.(this.file, event);
        break;
      case 'step-start':
        if (event.step.kind === 'beforeAll') this.output.startSection(event.step.tests[0] ?? 0);
        break;
      case 'test-end':
        this.#running.delete(event.id);
        this.#hooks.onTestEnd?.(this.file, event);
        break;
      case 'file-end':
      case 'file-error':
        this.#running.clear();
        this.#once.release(this);
        break;
    }
    this.trace.entries.push(event);
  }

  finish(death?: Omit<Death, 'lastOutput'>): Trace {
    this.#once.release(this);
    if (death) {
      const lastOutput = this.output.closeAfterDeath();
      // Node's own report of an uncaught error says less than the cause does.
      this.trace.death = {
        ...death,
        lastOutput: death.cause.kind === 'uncaught' ? '' : lastOutput,
      };
    } else this.output.close();
    return this.trace;
  }

  #startFile(): void {
    const output = this.#hooks.createOutput(++this.file);
    // Output from before the first event can be read ahead of it.
    if (this.file === 0) output.takeOver(this.output);
    else this.output.close();
    this.output = output;
    this.trace.outputs.push(output);
  }
}
