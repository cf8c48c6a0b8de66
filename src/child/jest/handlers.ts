import type { EventEmitter } from 'node:events';
import { type Call, captureCalls } from '../process/frames';
import { watchListeners } from '../process/listeners';
import type { Origin, Origins } from '../process/origins';

type Listener = ((...args: unknown[]) => unknown) & { listener?: Listener };

export const ERRORS = ['uncaughtException', 'unhandledRejection'];
export const NOTICES = ['warning', 'rejectionHandled', 'uncaughtExceptionMonitor'];
const LOADER = /[\\/]jest-runtime[\\/]|^node:internal\/vm\/module$/;
/** Matches the stack frames that may lie between `process.on` and its real caller: Node's own code and Jest's spies. */
const BETWEEN = /^$|^node:|[\\/]jest-mock[\\/]/;

/**
 * Tracks which test added each handler on a sandbox's `process`. A handler from a loading module or a
 * `beforeAll` hook belongs to no test. An unmarked test owns only the error handlers that its own file
 * adds, so that a library's handler cannot swallow an error that stock Jest would report.
 */
export class Handlers {
  readonly #sandbox: EventEmitter;
  readonly #owners = new WeakMap<object, Origin | undefined>();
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

  /** Whether an unmarked test has added a `process` error handler that is ignored, and would work if the test were marked. */
  lacksMark(test: Origin): boolean {
    return this.#unmarked.has(test);
  }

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
