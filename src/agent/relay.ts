import type { Observer, Relay } from '../execute/job';
import type { FromAgent, ToAgent } from '../hosts/messages';
import type { Wire } from '../hosts/wire';
import type { Death } from '../protocol/death';
import type { Coverage, Event, Frame, OutputStream, Question } from '../protocol/events';
import { relocate } from '../protocol/relocate';
import { OutputLog } from '../results/output';
import { packMap } from '../results/v8-maps';
import type { Checkout } from './checkout';

export interface Surroundings {
  wire: Wire<ToAgent, FromAgent>;
  checkout: Checkout;
  toSource: (frame: Frame) => Frame;
  /** Milliseconds by which Jest's calendar is ahead. */
  skew: number;
}

/** Bytes that may wait for the link. Beyond that, output is dropped, as from an endless loop. */
export const MOST_BACKLOG = 64 * 1024 * 1024;
/** These have done their work on this host. */
const LOCAL = /^(code|compile-start|compile-end|warning|exit-code|exit-call|(no-)?template)$/;

/** Passes one job's course on to Jest, with Jest's paths. */
export class JobRelay implements Relay {
  readonly observer: Observer = {
    relay: this,
    select: () => ({ tests: [], wanted: [] }),
    createOutput: () => new OutputLog({ silent: true }),
    nameOf: (_load, id) => this.#names.get(id) ?? '',
  };

  readonly #id: number;
  readonly #around: Surroundings;
  #names = new Map<number, string>();
  /** A child blocks on each question, so there is one at a time. */
  #onAnswer?: (value: unknown) => void;

  constructor(id: number, around: Surroundings) {
    this.#id = id;
    this.#around = around;
  }

  ask(given: Question): Promise<unknown> {
    let question = given;
    if (given.type === 'select') {
      this.vouchFor(given.tree.snapshotPath);
      const tests = given.tree.tests.map((test) => ({ ...test, site: this.#map(test.site) }));
      question = { ...given, tree: { ...given.tree, tests } };
    }
    this.#around.wire.send({ type: 'ask', id: this.#id, question: this.#move(question) });
    return new Promise((resolve) => (this.#onAnswer = resolve));
  }

  answer({ value, names = [] }: ToAgent & { type: 'answer' }): void {
    if (names.length > 0) this.#names = new Map(names);
    this.#onAnswer?.(value);
  }

  event(event: Event): void {
    const { wire } = this.#around;
    if (event.type === 'loaded') return this.vouchFor(event.file);
    if (event.type === 'snapshots' && event.changes.owner) this.vouchFor(event.changes.owner.path);
    if (LOCAL.test(event.type) || (/^(log|print)$/.test(event.type) && wire.backlog > MOST_BACKLOG))
      return;
    wire.send({ type: 'event', id: this.#id, event: this.#move(this.#prepare(event)) });
  }

  output(chunk: Buffer, stream?: OutputStream): void {
    const { wire } = this.#around;
    if (wire.backlog <= MOST_BACKLOG)
      wire.send({ type: 'output', id: this.#id, stream, data: chunk.toString('base64') });
  }

  loadAgain(): void {
    this.#around.wire.send({ type: 'load-again', id: this.#id });
  }

  forJest(death?: Death): Death | undefined {
    if (!death) return undefined;
    const { frames, expectation } = death;
    const mapped = {
      frames: frames.map((frame) => this.#map(frame) as Frame),
      expectation: expectation && { ...expectation, site: this.#map(expectation.site) },
    };
    return this.#move({ ...death, ...mapped });
  }

  #prepare(event: Event): Event {
    const packed = <T extends Coverage>(it: T): T => ({
      ...it,
      v8Coverage: it.v8Coverage?.map(packMap),
    });
    switch (event.type) {
      case 'test-start':
        return { ...event, startedAt: event.startedAt + this.#around.skew };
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

  /** Has Jest compare a file with its own, ahead of all that follows. */
  vouchFor(file: string): void {
    const loaded = file && this.#around.checkout.describe(file);
    if (loaded) this.#around.wire.send({ type: 'loaded', ...loaded });
  }

  #map(frame?: Frame): Frame | undefined {
    return frame && { ...this.#around.toSource(frame), isMapped: true };
  }

  #move<T>(value: T): T {
    return relocate(value, this.#around.checkout.outward);
  }
}
