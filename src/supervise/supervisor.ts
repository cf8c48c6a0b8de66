import type { Answers, Event, Message, Question } from '../protocol/events';
import type { Job } from '../protocol/job';
import type { TransformAnswer, TransformRequest } from '../protocol/transform';
import { warn } from '../jest/warn';
import { findDeath, noteEvidence, type Evidence } from './death';
import { type Child, type Exit, type Listener, type OutputStream, readPendingInput } from './child';
import type { Recorder, Trace } from '../execute/recorder';
import { Watchdog } from './watchdog';

export interface Supervision {
  job: Job;
  recorder: Recorder;
  stallTimeout: number;
  /** Milliseconds after which a test in a fresh process is named. */
  slowAfter: number;
  transform(file: number, request: TransformRequest): Promise<TransformAnswer>;
  onStart?(): void;
  /** Where a shared worker's raw output goes. */
  passThrough(stream: OutputStream, chunk: Buffer): void;
}

/** Watches one job in a child: answers its questions, keeps its clocks, and sees how it ends. */
export class Supervisor implements Listener {
  /** Settles when a fresh process has ended, or when a shared worker has finished or died. */
  readonly done: Promise<Trace>;
  heapUsed = 0;

  readonly #child: Child;
  readonly #terms: Supervision;
  readonly #isFresh: boolean;
  readonly #previous?: Listener;
  readonly #watchdog: Watchdog;
  readonly #seen: Evidence = {};
  readonly #slowTimers = new Map<number, NodeJS.Timeout>();
  #hasEnded = false;
  #finish?: (trace: Trace) => void;

  constructor(child: Child, terms: Supervision) {
    this.#child = child;
    this.#terms = terms;
    this.#isFresh = terms.job.host === 'fresh';
    this.#watchdog = new Watchdog(terms.stallTimeout, this.#isFresh, (limit) => {
      this.#seen.expired = limit;
      child.interrupt();
    });
    this.done = new Promise((resolve) => (this.#finish = resolve));
    this.#previous = child.listener;
    child.listener = this;
  }

  onExit(exit: Exit): void {
    const isClean = this.#hasEnded && exit.code === 0 && !this.#seen.exitCall;
    this.#terms.recorder.trace.strays = exit.strays;
    this.#conclude(isClean ? undefined : findDeath(exit, this.#seen));
  }

  /** Ends a job that the worker could not take. */
  abandon(reason: string): void {
    if (this.#child.hasExited) return;
    this.#seen.failure = reason;
    this.#child.kill();
  }

  running(): string[] {
    return this.#terms.recorder.running();
  }

  onOutput(stream: OutputStream, chunk: Buffer): void {
    // What follows the interrupt is Node's trace, which becomes the code frame.
    if (this.#seen.expired) return;
    const { output } = this.#terms.recorder;
    if (this.#isFresh) return output.addRaw(chunk);
    output.addToTail(chunk);
    this.#terms.passThrough(stream, chunk);
  }

  onMessage(message: Message): void {
    // The limit has decided the outcome, even if the child finishes before the signal lands.
    if (this.#seen.expired) return;
    if (noteEvidence(this.#seen, message)) return;
    this.#watchdog.observe(message);
    switch (message.type) {
      case 'select':
      case 'transform':
      case 'once':
      case 'flush':
        return void this.#answer(message).then((answer) => this.#child.send(answer));
      default:
        this.#terms.recorder.record(message);
        this.#onEvent(message);
    }
  }

  #onEvent(event: Event): void {
    if (event.type === 'file-start') this.#terms.onStart?.();
    if (event.type === 'test-start' && this.#isFresh) this.#watchForSlowness(event.id);
    // A `process.exit` that threw, for a bad argument, explains no later exit.
    if (event.type === 'step-end') this.#seen.exitCall = undefined;
    if (event.type === 'test-end') clearTimeout(this.#slowTimers.get(event.id));
    if (event.type === 'job-end') {
      this.#hasEnded = true;
      this.heapUsed = event.heapUsed;
      if (!this.#isFresh) this.#conclude();
    }
  }

  async #answer(question: Question): Promise<Answers[Question['type']]> {
    const { recorder } = this.#terms;
    if (question.type === 'once') return recorder.claim(question.key);
    if (question.type === 'transform') {
      this.#watchdog.pause();
      const answer = await this.#terms.transform(recorder.file, question.request);
      this.#watchdog.resume();
      return answer;
    }
    const choice = question.type === 'select' ? recorder.select(question.tree) : undefined;
    if (choice) this.#watchdog.budget = choice.budget;
    if (this.#isFresh) await readPendingInput();
    return choice?.selection ?? null;
  }

  #watchForSlowness(id: number, waited = 0): void {
    const until = Math.max(waited * 2, this.#terms.slowAfter);
    const announce = (): void => {
      warn(`Still running after ${until / 1000} s: ${this.#terms.recorder.nameOf(id)}`);
      this.#watchForSlowness(id, until);
    };
    this.#slowTimers.set(id, setTimeout(announce, until - waited));
  }

  #conclude(death?: ReturnType<typeof findDeath>): void {
    const finish = this.#finish;
    if (!finish) return;
    this.#finish = undefined;
    this.#watchdog.stop();
    for (const timer of this.#slowTimers.values()) clearTimeout(timer);
    this.#child.listener = this.#previous;
    const { recorder } = this.#terms;
    recorder.trace.spent = this.#watchdog.spent;
    finish(recorder.finish(death));
  }
}
