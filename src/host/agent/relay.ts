import type { FromAgent, JobUpdate, RemoteQuestion, ToAgent } from '../../execute/hosts/messages';
import { moveUpdate } from '../../execute/hosts/move-update';
import type { Wire } from '../../execute/hosts/wire';
import { type Job, type Observer, type Relay, SILENT_OBSERVER } from '../../execute/job';
import { launchFor } from '../../plan/group';
import type { Project } from '../../plan/project';
import { isUserFrame } from '../../results/failure';
import { packMap } from '../../results/v8-maps';
import type { Death } from '../../shared/protocol/death';
import type {
  Coverage,
  Event,
  Frame,
  OutputStream,
  TimedEvent,
} from '../../shared/protocol/events';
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
    nameOf: (_load, id) => this.#names.get(id) ?? '',
  };

  readonly #id: number;
  readonly #job: Job;
  readonly #project: Project;
  readonly #context: AgentContext;
  #names = new Map<number, string>();
  /** Resolves the pending question. A child blocks on each question, so there is only one at a time. */
  #onAnswer?: (value: unknown) => void;

  constructor(id: number, job: Job, project: Project, context: AgentContext) {
    this.#id = id;
    this.#job = job;
    this.#project = project;
    this.#context = context;
  }

  ask(given: RemoteQuestion): Promise<unknown> {
    let question = given;
    if (given.type === 'select') {
      if (given.tree.snapshotPath) this.#context.facts.reportFile(given.tree.snapshotPath);
      const tests = given.tree.tests.map((test) => ({ ...test, site: this.#map(test.site) }));
      question = { ...given, tree: { ...given.tree, tests } };
    }
    this.send({ type: 'ask', id: this.#id, question });
    return new Promise((resolve) => (this.#onAnswer = resolve));
  }

  answer({ value, names = [] }: ToAgent & { type: 'answer' }): void {
    if (names.length > 0) this.#names = new Map(names);
    this.#onAnswer?.(value);
  }

  event(event: TimedEvent): void {
    const { wire, facts } = this.#context;
    if (event.type === 'loaded') return facts.reportFile(event.file);
    if (event.type === 'resolved')
      return facts.reportRequest(this.#project, event.request, event.result);
    if (event.type === 'unset-variable' && this.#isSettled(event.name)) return;
    if (event.type === 'snapshots' && event.changes.owner)
      facts.reportFile(event.changes.owner.path);
    if ((event.type === 'log' || event.type === 'print') && wire.backlog > MOST_BACKLOG) return;
    const time = event.at && { at: event.at + this.#context.skew };
    this.send({ type: 'event', id: this.#id, event: { ...this.#prepare(event), ...time } });
  }

  output(chunk: Buffer, stream?: OutputStream): void {
    if (this.#context.wire.backlog <= MOST_BACKLOG)
      this.send({ type: 'output', id: this.#id, stream, data: chunk.toString('base64') });
  }

  loadAgain(): void {
    this.send({ type: 'load-again', id: this.#id });
  }

  send(update: JobUpdate): void {
    const moved = moveUpdate(update, this.#context.checkout.outward);
    if (moved) this.#context.wire.send(moved);
  }

  /** Applies source maps to a death's stack and drops this package's frames, which only this host can recognize. */
  mapDeath(death?: Death): Death | undefined {
    if (!death) return undefined;
    const { frames, expectation } = death;
    return {
      ...death,
      frames: frames.map((frame) => this.#context.toSource(frame)).filter(isUserFrame),
      expectation: expectation && { ...expectation, site: this.#map(expectation.site) },
    };
  }

  /** Whether a variable is unset because a test, a mark or a setting has removed it. */
  #isSettled(name: string): boolean {
    const { env } = launchFor(
      this.#project,
      this.#job.group?.mark ?? this.#job.parts[0].file.fileMark,
    );
    return name in process.env || (this.#job.executor.isolates && spellingIn(env, name) in env);
  }

  #prepare(event: Event): Event {
    const packed = <T extends Coverage>(it: T): T => ({
      ...it,
      v8Coverage: it.v8Coverage?.map(packMap),
    });
    switch (event.type) {
      case 'test-start':
        return { ...event, startedAt: event.startedAt + this.#context.skew };
      case 'step-start':
        return { ...event, step: { ...event.step, site: this.#map(event.step.site) } };
      case 'expect-exit':
        return { ...event, site: this.#map(event.site) };
      case 'coverage':
        return { ...event, coverage: packed(event.coverage) };
      case 'file-end':
        return { ...event, result: packed(event.result) };
      default:
        return event;
    }
  }

  #map(frame?: Frame): Frame | undefined {
    return frame && this.#context.toSource(frame);
  }
}
