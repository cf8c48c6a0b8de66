import type { Part } from '../plan/group';
import {
  type Event,
  type FinishedTest,
  isBlockHook,
  type LateError,
  type Step,
} from '../shared/protocol/events';
import { Item, join, NO_TIME } from '../shared/protocol/gaps';
import { TRANSFORMER_DIED } from '../shared/protocol/transform';
import { type LoadResult, loadResult, type Loss } from './load-result';

export type LedgerEvent = Event | { type: 'selected'; wanted: readonly number[] };

/**
 * Turns a job's events into a result for each load. `moves` is true if the job's host was
 * lost and another host can take the tests that had not started.
 */
export function settle(
  parts: readonly Part[],
  events: readonly LedgerEvent[],
  died: boolean,
  moves = false,
): LoadResult[] {
  const loads = parts.map((part) => new LoadState(part));
  let current = -1;
  for (const event of events) {
    if (event.type === 'file-start') current++;
    loads[current]?.enter(event);
  }
  if (died && current === -1) for (const load of loads) load.draft.diedIn = { phase: 'starting' };
  else if (died) loads[current]?.blameDeath();
  if (moves) {
    for (const load of loads) load.allowOtherHost();
    return loads.map((load) => load.close(true));
  }
  // A load that gave no test a result is not repeated, so that a job cannot restart for ever.
  return loads.map((load, place) =>
    load.close(died && current !== -1 && (place > current || load.hasProgressed)),
  );
}

type Writable<T> = T extends readonly (infer Item)[] ? Item[] : T;

class LoadState {
  /** The parts of the load's result that only gather what the events say. */
  readonly draft: { -readonly [Key in keyof LoadResult]: Writable<LoadResult[Key]> };
  readonly #finished = new Map<number, FinishedTest>();
  readonly #lost = new Map<number, Loss>();
  readonly #running = new Map<number, number>();
  readonly #steps = new Map<number, Step>();
  #atDeath: LateError[] = [];
  #isWaiting = false;
  #wanted: readonly number[];
  #phase: 'loading' | 'teardown' | 'exit' = 'loading';

  constructor(part: Part) {
    this.draft = loadResult(part.file) as LoadState['draft'];
    this.#wanted = part.tests;
  }

  get hasProgressed(): boolean {
    return this.#phase !== 'exit' && this.#open().length < this.#wanted.length;
  }

  enter(event: LedgerEvent): void {
    const { draft } = this;
    switch (event.type) {
      case 'selected':
        this.#wanted = event.wanted;
        this.#phase = 'teardown';
        break;
      case 'test-start':
        // Under `jest.retryTimes` a test starts again, and its earlier result no longer stands.
        if (this.#finished.get(event.id)?.result.status === 'failed')
          draft.retried.push(this.#finished.get(event.id) as FinishedTest);
        this.#finished.delete(event.id);
        draft.late = draft.late.filter(({ id }) => id !== event.id);
        this.#running.set(event.id, event.startedAt);
        break;
      case 'test-end':
        this.#finished.set(event.id, { id: event.id, result: event.result, text: event.text });
        this.#running.delete(event.id);
        break;
      case 'step-start':
        this.#steps.set(event.key, event.step);
        if (event.step.kind !== 'test') draft.hooks.push(event.step);
        break;
      case 'step-end': {
        const { kind = 'test', hook = -1, tests = [] } = this.#steps.get(event.key) ?? {};
        const item: Item = isBlockHook(kind) ? `hook ${hook}` : `test ${tests[0] ?? -1}`;
        draft.durations[item] = join(draft.durations[item] ?? NO_TIME, event.took);
        this.#steps.delete(event.key);
        break;
      }
      case 'gap-waits':
        draft.waits = event.waits;
        break;
      case 'waiting':
        this.#isWaiting = event.limit !== undefined;
        break;
      case 'at-death':
        this.#atDeath = event.failures;
        break;
      case 'late-error':
        draft.late.push(event);
        break;
      case 'coverage':
        // V8's reports must be added up, while each of Babel's includes the earlier ones.
        draft.coverage = [...draft.coverage.filter((it) => it.v8Coverage), event.coverage];
        break;
      case 'snapshots':
        draft.snapshots.push(event.changes);
        break;
      case 'file-end':
        for (const test of event.tests) this.#finished.set(test.id, test);
        draft.end = { result: event.result, order: event.order };
        this.#phase = 'exit';
        break;
      case 'file-error': {
        const { error } = event;
        draft.errors.push({ key: error.message, error, isOwn: error.code === TRANSFORMER_DIED });
        this.#phase = 'exit';
      }
    }
  }

  blameDeath(): void {
    const { draft } = this;
    draft.late.push(...this.#atDeath);
    if (this.#phase === 'exit') {
      if (draft.errors.length === 0) draft.diedIn = { phase: this.#isWaiting ? 'waiting' : 'exit' };
      return;
    }
    const steps = [...this.#steps.values()];
    for (const [id, startedAt] of this.#running) {
      const step = steps.find((it) => !isBlockHook(it.kind) && it.tests.includes(id));
      const alongside = [...this.#running.keys()].filter((other) => other !== id);
      this.#lost.set(id, { kind: 'running', step, alongside, startedAt });
    }
    for (const step of steps) {
      if (step.kind === 'afterAll') draft.diedIn = { phase: 'afterAll', step };
      if (step.kind !== 'beforeAll') continue;
      for (const id of step.tests) {
        if (!this.#wanted.includes(id) || this.#lost.has(id)) continue;
        this.#finished.delete(id);
        this.#lost.set(id, { kind: 'beforeAll', step });
      }
    }
    if (this.#lost.size > 0 || draft.diedIn) return;
    const isBetween = this.#phase !== 'loading' && this.#open().length > 0;
    draft.diedIn = { phase: this.#isWaiting ? 'waiting' : isBetween ? 'between' : this.#phase };
  }

  /**
   * Lets a load restart on another host after its own is lost. If a test has run, the loss stays a
   * failure, since a restart could miss an error from that test's `afterAll` or late work.
   */
  allowOtherHost(): void {
    const hasRun = ({ result }: FinishedTest): boolean =>
      result.status === 'passed' || result.status === 'failed';
    const phase = this.draft.diedIn?.phase;
    const isUntouched = phase === 'between' && ![...this.#finished.values()].some(hasRun);
    if (phase === 'starting' || phase === 'loading' || isUntouched) this.draft.diedIn = undefined;
  }

  close(mayGoOn: boolean): LoadResult {
    const open = this.#open();
    if (!mayGoOn) for (const id of open) this.#lost.set(id, { kind: 'not-run' });
    const tests = [...this.#finished.values()];
    return { ...this.draft, tests, lost: this.#lost, remaining: mayGoOn ? open : [] };
  }

  #open(): number[] {
    return this.#wanted.filter((id) => !this.#finished.has(id) && !this.#lost.has(id));
  }
}
