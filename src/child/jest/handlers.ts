import type { EventEmitter } from 'node:events';
import { type Call, captureCalls } from '../process/frames';
import { watchListeners } from '../process/listeners';
import type { Origin, Origins } from '../process/origins';

type Listener = ((...args: unknown[]) => unknown) & { listener?: Listener };

export const ERRORS = ['uncaughtException', 'unhandledRejection'];
export const NOTICES = ['warning', 'rejectionHandled', 'uncaughtExceptionMonitor'];
const LOADER = /[\\/]jest-runtime[\\/]|^node:internal\/vm\/module$/;
/** Node's own code and a spy may stand between a caller and `process.on`. */
const BETWEEN = /^$|^node:|[\\/]jest-mock[\\/]/;

/**
 * Knows who added each handler of a sandbox's `process`. A handler is a test's if that test added it.
 * It is the program's if a module added it while loading, or if a `beforeAll` hook did. A test with no
 * mark has not asked for the handlers of the code that it calls, so only its file can add one for errors.
 */
export class Handlers {
  readonly #sandbox: EventEmitter;
  readonly #owners = new WeakMap<object, Origin | undefined>();
  /** The tests that would have had a handler, had they been marked. */
  readonly #unmarked = new WeakSet<Origin>();

  constructor(sandbox: EventEmitter, origins: Origins, isMarked: () => boolean) {
    this.#sandbox = sandbox;
    watchListeners(sandbox, 'newListener', (name, listener) => {
      if (![...ERRORS, ...NOTICES].includes(name as string)) return;
      this.#owners.delete(listener);
      const { current } = origins;
      const calls = current ? captureCalls() : [];
      if (current?.kind !== 'test' || calls.some(isLoadingModule)) return;
      const caller = calls.findLast(({ file }) => !BETWEEN.test(file));
      if (isMarked() || NOTICES.includes(name as string) || caller?.file === current.file.path)
        this.#owners.set(listener, current);
      else this.#unmarked.add(current);
    });
  }

  /** Whether code that a test has called added a handler, which only the lack of a mark keeps from it. */
  lacksMark(test: Origin): boolean {
    return this.#unmarked.has(test);
  }

  /** Gives a test's handlers for an event, and with `withProgram`, the program's too. */
  of(test: Origin, name: string, withProgram: boolean): ((args: unknown[]) => unknown)[] {
    const isWanted = (listener: Listener): boolean => {
      const owner = this.#owners.get(listener.listener ?? listener);
      return owner ? owner === test : withProgram;
    };
    return (this.#sandbox.rawListeners(name) as Listener[])
      .filter(isWanted)
      .map((listener) => (args) => listener.apply(this.#sandbox, args));
  }
}

function isLoadingModule({ file, isTopLevel }: Call): boolean {
  return isTopLevel || LOADER.test(file);
}
