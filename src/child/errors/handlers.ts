import { PATHS } from '../../shared/jest/internals';
import { patch } from '../../shared/system/patch';
import { queueMicrotask } from '../../shared/system/unmocked';
import { type Call, captureCalls } from '../process/frames';
import {
  isSignal,
  type Listener,
  listenersOf,
  takeListeners,
  watchListeners,
} from '../process/listeners';
import type { Origin, Origins } from '../process/origins';

/**
 * Who has added a handler. The program's handlers come from a loading module, or from the test file outside its
 * tests. They speak for any test that expects an exit, and the set-up's handlers speak for none.
 */
type Owner = 'program' | 'set-up' | { test: Origin; needsExit: boolean };

interface SetUp {
  isBehind(calls: Call[], isLoading: boolean): boolean;
}

export const ERRORS = ['uncaughtException', 'unhandledRejection'];
export const NOTICES = ['warning', 'rejectionHandled', 'uncaughtExceptionMonitor'];

/**
 * Tracks who added each handler on a sandbox's `process`, and so decides which handlers speak for a test. An unmarked test's
 * errors reach only the handlers that its own file adds, so that a library cannot swallow what stock Jest would report.
 */
export class Handlers {
  readonly sandbox: NodeJS.Process & NodeJS.EventEmitter;
  isMarked = false;

  readonly #origins: Origins;
  readonly #setUp: SetUp;
  readonly #owners = new Map<unknown, WeakMap<object, Owner>>();
  readonly #unmarked = new WeakSet<Origin>();
  /** A wrapper around `process.emit` that came with a signal handler, which is how signal-exit listens for an exit. */
  #wrapper?: { owner: Owner; emit: Listener; original: Listener };
  #onAdded?: () => void;
  #isPuttingBack = false;

  constructor(sandbox: NodeJS.Process, origins: Origins, setUp: SetUp) {
    this.sandbox = sandbox;
    this.#origins = origins;
    this.#setUp = setUp;
    watchListeners(sandbox, 'newListener', (name, listener) => {
      const isWatched = isEnding(name) || [...ERRORS, ...NOTICES].includes(name as string);
      if (isWatched && !this.#isPuttingBack) this.#note(name, listener);
    });
  }

  /** Whether an unmarked test has added a `process` error handler that is ignored, and would work if the test were marked. */
  lacksMark(test: Origin): boolean {
    return this.#unmarked.has(test);
  }

  of(test: Origin, name: string, expectsExit: boolean): ((args: unknown[]) => unknown)[] {
    return listenersOf(this.sandbox, name)
      .filter((listener) => speaksFor(this.#ownerOf(name, listener), test, expectsExit))
      .map((listener) => (args) => Reflect.apply(listener, this.sandbox, args));
  }

  /**
   * Takes the signal and exit handlers that do not speak for a test off `process`, so that they cannot meet
   * its `expectExit`. The exit handlers are added to `leftovers`. Returns a function that puts all back.
   */
  setOthersAside(test: Origin, leftovers: Listener[]): () => void {
    const sandbox = this.sandbox;
    const undo: (() => unknown)[] = [];
    const take = (): void => {
      const { taken, putBack } = takeListeners(
        sandbox,
        (name, it) => isEnding(name) && !speaksFor(this.#ownerOf(name, it), test, true),
      );
      leftovers.push(...taken.filter(([name]) => name === 'exit').map(([, it]) => it));
      undo.push(putBack);
    };
    take();
    // An earlier test's late work may add more handlers.
    this.#onAdded = take;
    const wrapper = this.#wrapper;
    if (wrapper && wrapper.emit === this.#emit && !speaksFor(wrapper.owner, test, true)) {
      undo.push(patch(sandbox, 'emit', wrapper.original));
      leftovers.push((code) => {
        takeListeners(sandbox, (name) => name === 'exit');
        Reflect.apply(wrapper.emit, sandbox, ['exit', code]);
      });
    }
    return () => {
      this.#onAdded = undefined;
      this.#isPuttingBack = true;
      for (const step of undo.reverse()) step();
      this.#isPuttingBack = false;
    };
  }

  get #emit(): Listener {
    return Reflect.get(this.sandbox, 'emit') as Listener;
  }

  /** Returns a handler's owner. A handler that is older than this object comes from the environment's constructor. */
  #ownerOf(name: unknown, listener: Listener): Owner {
    return this.#owners.get(name)?.get(listener.listener ?? listener) ?? 'set-up';
  }

  #note(name: unknown, listener: object): void {
    const owner = this.#findOwner(name);
    this.#owners.set(name, (this.#owners.get(name) ?? new WeakMap()).set(listener, owner));
    if (!isEnding(name)) return;
    const original = this.#emit;
    queueMicrotask(() => {
      if (isSignal(name) && this.#emit !== original)
        this.#wrapper = { owner, emit: this.#emit, original };
      this.#onAdded?.();
    });
  }

  #findOwner(name: unknown): Owner {
    const calls = captureCalls();
    const loading = calls.findLastIndex(isLoadingModule);
    if (this.#setUp.isBehind(calls.slice(Math.max(loading, 0)), loading !== -1)) return 'set-up';
    const test = this.#origins.current;
    if (test?.kind !== 'test' || loading !== -1) return 'program';
    const caller = calls.findLast(({ file }) => !isBetween(file));
    const needsExit =
      ERRORS.includes(name as string) && !this.isMarked && caller?.file !== test.file.path;
    if (needsExit) this.#unmarked.add(test);
    return { test, needsExit };
  }
}

function speaksFor(owner: Owner, test: Origin, expectsExit: boolean): boolean {
  if (typeof owner === 'string') return owner === 'program' && expectsExit;
  return owner.test === test && (expectsExit || !owner.needsExit);
}

function isEnding(name: unknown): boolean {
  return name === 'exit' || isSignal(name);
}

function isLoadingModule({ file, isTopLevel }: Call): boolean {
  return isTopLevel || PATHS.runtime.test(file) || file === 'node:internal/vm/module';
}

/** Whether a stack frame may lie between `process.on` and its real caller, as Node's own code and Jest's spies do. */
function isBetween(file: string): boolean {
  return /^$|^node:/.test(file) || PATHS.mocks.test(file);
}
