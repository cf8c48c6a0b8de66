import type { EventEmitter } from 'node:events';
import type { Circus } from '@jest/types';
import type { Link } from '../../shared/protocol/events';
import type { JobFile } from '../../shared/protocol/job';
import { toPlainError } from '../../shared/protocol/plain';
import { during, intercept, patch } from '../../shared/system/patch';
import { queueMicrotask } from '../../shared/system/unmocked';
import type { Origin, Origins } from '../process/origins';
import { isFromExpect } from './expect-watch';
import { ERRORS, type Handlers, NOTICES } from './handlers';
import type { TestOrigins } from './test-origins';

type Test = Circus.TestEntry;

export interface LiveTests {
  state: Circus.State;
  origins: TestOrigins;
  running: ReadonlyMap<Test, unknown>;
  /** The handlers on the sandbox's `process` object. Only a fresh process passes events to them. */
  handlers?: Handlers;
  expectsExit(test: Test): boolean;
}

/**
 * Decides whose error each uncaught error and rejection is. An error belongs to the test that started the work
 * in which it arose. Only that test, while it runs, may handle the error or exit because of it. All other
 * errors, and every failed `expect`, go to Jest and fail their test or the file.
 */
export class Ownership {
  file?: JobFile;
  tests?: LiveTests;

  readonly #link: Link;
  readonly #origins: Origins;
  #emit?: EventEmitter['emit'];
  #restore?: () => void;
  /** The test or teardown whose work caused the latest `process` event, such as `uncaughtException`. */
  #origin?: Origin;

  constructor(link: Link, origins: Origins) {
    this.#link = link;
    this.#origins = origins;
  }

  start(): void {
    if (this.#emit) return;
    this.#emit = process.emit.bind(process) as EventEmitter['emit'];
    // Only the real process's errors are passed to tests. This check is needed because Jest copies `emit` to each sandbox.
    this.#restore = intercept(process, 'emit', (emit, self, [name, ...args]: [string, unknown]) =>
      self === process && (ERRORS.includes(name) || NOTICES.includes(name))
        ? this.#route(name, args)
        : Reflect.apply(emit, self, [name, ...args]),
    );
  }

  stop(): void {
    this.#restore?.();
  }

  /** Listens for uncaught errors while circus is not running. Call this after each load, since older Jest removes the listener. */
  catchOutsideCircus(): void {
    process
      .off('uncaughtException', this.#onOutsideError)
      .on('uncaughtException', this.#onOutsideError);
  }

  /** Whether work was started by another test than this one, or by an earlier attempt of this test. */
  isForeign(origin: Origin | undefined, test: Test): boolean {
    return origin?.kind === 'test' && origin !== this.tests?.origins.of(test);
  }

  /** Runs a signal's handlers as the work of the running test, since nothing tells who sent a signal. */
  runForSignal(action: () => unknown): void {
    const [test, ...others] = this.tests?.running.keys() ?? [];
    this.#origins.run(test && !others.length ? this.tests?.origins.of(test) : undefined, () => {
      try {
        action();
      } catch (error) {
        // A signal handler's error is rethrown in a microtask, so that Jest blames the running test, and not an earlier one.
        throwSoon(error);
      }
    });
  }

  readonly #onOutsideError = (error: unknown): void => {
    const origin = this.#origin;
    if (origin?.kind === 'exit-handler') return origin.warn(error);
    if (origin?.kind === 'teardown' || process.listenerCount('uncaughtException') > 1) return;
    const id = origin && origin.file === this.file ? origin.id : undefined;
    this.#link.emit({ type: 'late-error', id, error: toPlainError(error), isLate: true });
  };

  /** Routes a process event to a test or to Jest. Returns whether it was handled, since Node exits on an unhandled error. */
  #route(name: string, args: unknown[]): boolean {
    const origin = (this.#origin = this.#findOrigin(name, args));
    const { tests } = this;
    const owner = [...(tests?.running.keys() ?? [])].find((it) => tests?.origins.of(it) === origin);
    if (!ERRORS.includes(name)) {
      for (const test of tests?.running.keys() ?? []) this.#callHandlers(test, name, args);
    } else if (!owner) this.#explainUnhandled(name, origin);
    else if (!isFromExpect(args[0])) {
      const isHandled = this.#offer(owner, name, args);
      if (isHandled !== undefined) return isHandled;
      if (origin && tests?.handlers?.lacksMark(origin)) this.#explainUnmarked();
    }
    return this.#giveToJest(origin, name, args);
  }

  #findOrigin(name: string, [first, second]: unknown[]): Origin | undefined {
    if (name === 'unhandledRejection') return this.#origins.of(second);
    if (name === 'rejectionHandled') return this.#origins.of(first);
    // Node reports an unhandled rejection again as an uncaught error with no promise, so the last origin is reused.
    const isRepeat = second === 'unhandledRejection';
    return isRepeat ? (this.#origins.current ?? this.#origin) : this.#origins.thrower;
  }

  /** Passes an uncaught error to its test's handlers. Returns `undefined` if the test has none and expects no exit. */
  #offer(test: Test, name: string, args: unknown[]): boolean | undefined {
    const [error] = args;
    if (this.#callHandlers(test, name, args)) return true;
    if (!this.tests?.expectsExit(test)) {
      // As in Node, a rejection with no `unhandledRejection` handler becomes an uncaught error.
      const isRejection = name === 'unhandledRejection';
      return (
        (isRejection && this.#callHandlers(test, 'uncaughtException', [error, name])) || undefined
      );
    }
    // jsdom emits `uncaughtException` itself, with one argument, and goes on.
    // Rethrowing the error causes the exit that the test expects.
    if (args.length === 1) throwSoon(error);
    return false;
  }

  /**
   * Calls the `process` handlers that a test has added, and returns whether there were any.
   * After `expectExit`, handlers that belong to no test run too, and a handler's error is treated as in plain Node.
   */
  #callHandlers(test: Test, name: string, args: unknown[]): boolean {
    const { handlers, origins } = this.tests as LiveTests;
    const isPlainNode = Boolean(this.tests?.expectsExit(test));
    const origin = origins.of(test);
    const found = handlers?.of(origin, name, isPlainNode) ?? [];
    for (const handler of found) {
      try {
        this.#origins.run(origin, () => handler(args));
      } catch (error) {
        if (!isPlainNode || isFromExpect(error)) {
          this.#giveToJest(origin, 'uncaughtException', [error, 'uncaughtException']);
        } else if (name === 'uncaughtException') throw error;
        else this.#origins.run(origin, () => throwSoon(error));
      }
    }
    return found.length > 0;
  }

  /**
   * Passes an error to Jest so that it fails the test that started the work. Left alone, older Jest would blame
   * the running test, and Jest 30.5 would blame the whole file for an error from `queueMicrotask`.
   */
  #giveToJest(origin: Origin | undefined, name: string, args: unknown[]): boolean {
    const emit = this.#emit as EventEmitter['emit'];
    const test = this.tests?.origins.testOf(origin);
    if (!this.tests || !test) return emit(name, ...args);
    const { state } = this.tests;
    const patches = [
      patch(state, 'currentlyRunningTest', test),
      patch(state, 'unhandledErrors', test.errors),
    ];
    return during(patches, () => emit(name, ...args));
  }

  #explainUnmarked(): void {
    const text =
      `An error in ${this.file?.name} went to Jest, as in stock Jest, and not to the handler that code outside ` +
      'the test file had added. If the test is about that handler, mark it with isolated().';
    this.#link.emit({ type: 'warning', text });
  }

  /** Warns the user if a test expects an uncaught error, but the error came from `beforeAll` or the file's top level. */
  #explainUnhandled(name: string, origin: Origin | undefined): void {
    const { tests, file } = this;
    const waitsForIt = (test: Test): boolean | undefined =>
      tests?.expectsExit(test) ||
      tests?.handlers?.of(tests.origins.of(test), name, false).some(Boolean);
    if (origin || ![...(tests?.running.keys() ?? [])].some(waitsForIt)) return;
    const text =
      `An error in ${file?.name} came from work that its top level or a beforeAll hook started. Only a ` +
      "test's own errors reach its handlers or meet its expectExit, so start that work in the test or in beforeEach.";
    this.#link.emit({ type: 'warning', text });
  }
}

function throwSoon(error: unknown): void {
  queueMicrotask(() => {
    throw error;
  });
}
