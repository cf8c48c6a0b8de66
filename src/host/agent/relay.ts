import type { FromAgent, JobUpdate, RemoteQuestion, ToAgent } from '../../execute/hosts/messages';
import { moveUpdate } from '../../execute/hosts/move-update';
import type { Wire } from '../../execute/hosts/wire';
import { type Job, type Observer, type Relay, SILENT_OBSERVER } from '../../execute/job';
import { launchFor } from '../../plan/group';
import { isUserFrame } from '../../results/failure';
import { packMap } from '../../results/v8-maps';
import type { Frame, OutputStream, TimedEvent } from '../../shared/protocol/events';
import { spellingIn } from '../../shared/system/variables';
import type { Checkout } from './checkout';
import type { FactReporter } from './fact-reporter';

export interface AgentContext {
  wire: Wire<ToAgent, FromAgent>;
  checkout: Checkout;
  facts: FactReporter;
  toSource: (frame: Frame) => Frame;
  /** The milliseconds by which the clock of Jest's machine is ahead of this host's. */
  skew: number;
}

/** The most bytes that may queue for the connection to Jest. Further output, as from an endless loop, is dropped. */
export const MOST_BACKLOG = 64 * 1024 * 1024;

export class JobRelay implements Relay {
  readonly observer: Observer = {
    ...SILENT_OBSERVER,
    relay: this,
    onEvent: (_load, event) => this.#onEvent(event),
    nameOf: (_load, id) => this.#names.get(id) ?? '',
  };

  readonly #id: number;
  readonly #job: Job;
  readonly #context: AgentContext;
  #names = new Map<number, string>();
  /** Resolves the pending question. A child blocks on each question, so there is only one at a time. */
  #onAnswer?: (value: unknown) => void;

  constructor(id: number, job: Job, context: AgentContext) {
    this.#id = id;
    this.#job = job;
    this.#context = context;
  }

  ask(question: RemoteQuestion): Promise<unknown> {
    if (question.type === 'select' && question.tree.snapshotPath)
      this.#context.facts.reportFile(question.tree.snapshotPath);
    this.send({ type: 'ask', id: this.#id, question });
    return new Promise((resolve) => (this.#onAnswer = resolve));
  }

  answer({ value, names = [] }: ToAgent & { type: 'answer' }): void {
    if (names.length > 0) this.#names = new Map(names);
    this.#onAnswer?.(value);
  }

  #onEvent(event: TimedEvent): void {
    const { wire, facts, skew } = this.#context;
    if (event.type === 'loaded') return facts.reportFile(event.file);
    if (event.type === 'resolved')
      return facts.reportRequest(this.#job.parts[0].file.project, event.request, event.result);
    if (event.type === 'unset-variable' && this.#isSettled(event.name)) return;
    if (event.type === 'snapshots' && event.changes.owner)
      facts.reportFile(event.changes.owner.path);
    if ((event.type === 'log' || event.type === 'print') && wire.backlog > MOST_BACKLOG) return;
    const time = event.at && { at: event.at + skew };
    const start = event.type === 'test-start' && { startedAt: event.startedAt + skew };
    this.send({ type: 'event', id: this.#id, event: { ...event, ...time, ...start } });
  }

  output(chunk: Buffer, stream?: OutputStream): void {
    if (this.#context.wire.backlog <= MOST_BACKLOG)
      this.send({ type: 'output', id: this.#id, stream, data: chunk.toString('base64') });
  }

  send(update: JobUpdate): void {
    const { wire, checkout, toSource } = this.#context;
    // This package's frames are dropped from a death's stack, since only this host can recognize them.
    if ('death' in update && update.death)
      update.death.frames = update.death.frames.filter((it) => isUserFrame(toSource(it)));
    const moved = moveUpdate(update, { ...checkout.outward, toSource, packMap });
    if (moved) wire.send(moved);
  }

  /** Whether a variable is unset because a test, a mark or a setting has removed it. */
  #isSettled(name: string): boolean {
    const { executor, group, parts } = this.#job;
    const { env } = launchFor(parts[0].file.project, group?.mark ?? parts[0].file.fileMark);
    return name in process.env || (executor.isolates && spellingIn(env, name) in env);
  }
}
