import type { EventEmitter } from 'node:events';
import { captureCalls } from '../process/frames';
import { watchListeners } from '../process/listeners';
import type { Origin, Origins } from '../process/origins';

type Listener = ((...args: unknown[]) => unknown) & { listener?: Listener };

export const ERRORS = ['uncaughtException', 'unhandledRejection'];
export const NOTICES = ['warning', 'rejectionHandled', 'uncaughtExceptionMonitor'];
const LOADER = /[\\/]jest-runtime[\\/]|^node:internal\/vm\/module$/;

/**
 * Knows who added each handler of a sandbox's `process`. A handler is a test's if that test added it.
 * It is the program's if a module added it while loading, or if a `beforeAll` hook did.
 */
export class Handlers {
  readonly #sandbox: EventEmitter;
  readonly #owners = new WeakMap<object, Origin | undefined>();

  constructor(sandbox: EventEmitter, origins: Origins) {
    this.#sandbox = sandbox;
    watchListeners(sandbox, 'newListener', (name, listener) => {
      if (![...ERRORS, ...NOTICES].includes(name as string)) return;
      const { current } = origins;
      this.#owners.set(listener, current && !isLoadingModule() ? current : undefined);
    });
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

function isLoadingModule(): boolean {
  return captureCalls().some(({ file, isTopLevel }) => isTopLevel || LOADER.test(file));
}
