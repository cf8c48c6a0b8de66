import type { Circus } from '@jest/types';
import type { Link } from '../../protocol/events';
import type { SelectedTest } from '../../protocol/job';
import { toPlainError } from '../../protocol/plain';
import { Origins } from '../process/origins';

type Test = Circus.TestEntry;
type Listener = (error: unknown, promise?: object) => void;

const EVENTS = ['uncaughtException', 'unhandledRejection', 'rejectionHandled'] as const;

/** Sees that an error thrown after its test has ended fails that test, even if the process then dies. */
export class LateErrors {
  readonly #link: Link;
  readonly #state: Circus.State;
  readonly #selected: Map<Test, SelectedTest>;
  readonly #ended = new Set<Test>();
  /** Jest 30.5 knows which test started a piece of work. Older versions blame the one that is running. */
  readonly #origins?: Origins<Test>;
  readonly #undo: (() => void)[] = [];
  #unwrap?: () => void;

  constructor(link: Link, state: Circus.State, selected: Map<Test, SelectedTest>, blames: boolean) {
    this.#link = link;
    this.#state = state;
    this.#selected = selected;
    if (!blames || 'unhandledRejectionErrorByPromiseTarget' in state) return;
    this.#origins = new Origins();
    for (const name of EVENTS) this.#redirect(name);
  }

  onEvent(event: Circus.Event): void {
    switch (event.name) {
      case 'test_started':
        return void this.#ended.delete(event.test);
      case 'test_fn_start':
        return this.#wrap(event.test);
      case 'hook_start':
        return event.hook.type.endsWith('Each') ? this.#wrap(event.hook) : undefined;
      case 'hook_failure':
        if (event.hook.type === 'afterAll') this.#report(event.error);
        return this.#unwrap?.();
      case 'hook_success':
      case 'test_fn_success':
      case 'test_fn_failure':
        return this.#unwrap?.();
      case 'test_done':
        this.#ended.add(event.test);
        return this.#unwrap?.();
      case 'error':
        return this.#onError(event.error, event.promise);
      case 'run_finish':
        return this.#origins && this.#collectRejections();
    }
  }

  stop(): void {
    this.#origins?.stop();
    for (const undo of this.#undo.splice(0)) undo();
  }

  /** Circus has filed the error by now. A test that is still running will report its own. */
  #onError(error: unknown, promise?: Promise<unknown>): void {
    const holds = (test: Test): boolean =>
      Array.prototype.includes.call(test.errors, error) ||
      Boolean(promise && test.unhandledRejectionErrorByPromise?.has(promise));
    const test = [...this.#selected.keys()].find(holds);
    if (!test || this.#ended.has(test)) this.#report(error, test);
  }

  #report(error: unknown, test?: Test): void {
    const id = test && this.#selected.get(test)?.id;
    this.#link.emit({ type: 'late-error', id, error: toPlainError(error), isFiled: true });
  }

  #wrap(owner: Test | Circus.Hook): void {
    const test = owner.type === 'test' ? owner : this.#state.currentlyRunningTest;
    if (!this.#origins || !test || test.concurrent) return;
    this.#unwrap?.();
    const { fn } = owner;
    owner.fn = this.#origins.wrap(test, fn);
    this.#unwrap = (): void => void ((owner.fn = fn), (this.#unwrap = undefined));
  }

  /** Has circus's own listener take the test that started the work for the running one. */
  #redirect(name: (typeof EVENTS)[number]): void {
    const real: NodeJS.EventEmitter = process;
    const state = this.#state;
    let running: typeof state.currentlyRunningTest;
    const enter: Listener = (first, second) => {
      const promise = {
        uncaughtException: undefined,
        unhandledRejection: second,
        rejectionHandled: first,
      }[name];
      const origin = this.#origins?.of(promise as object | undefined);
      running = state.currentlyRunningTest;
      if (origin && this.#ended.has(origin)) state.currentlyRunningTest = origin;
    };
    const leave = (): void => void (state.currentlyRunningTest = running);
    real.prependListener(name, enter).on(name, leave);
    this.#undo.push(() => real.off(name, enter).off(name, leave));
  }

  /** Jest 30.0 looks for rejections only as each test ends. */
  #collectRejections(): void {
    const take = ({ unhandledRejectionErrorByPromise: errors }: Test | Circus.State): unknown[] => {
      const taken = [...(errors?.values() ?? [])];
      errors?.clear();
      return taken;
    };
    for (const test of this.#ended) test.errors.push(...take(test));
    this.#state.unhandledErrors.push(...take(this.#state));
  }
}
