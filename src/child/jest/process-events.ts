import type { EventEmitter } from 'node:events';
import { captureCalls } from '../process/frames';

type Listener = ((...args: unknown[]) => unknown) & { listener?: Listener };

const ERRORS = /^(uncaughtException|unhandledRejection)$/;
const NOTICES = /^(warning|rejectionHandled|uncaughtExceptionMonitor)$/;
const LOADER = /[\\/]jest-runtime[\\/]|^node:internal\/vm\/module$/;

/** What the running test has asked of its process. */
export interface Wishes {
  /** Whether exactly one test is running, so that an event can be no other's. */
  isOneTest(): boolean;
  expectsExit(): boolean;
}

/** Gives the process's events to the handlers that a test has added, in place of Jest, until it ends. */
export class ProcessEvents {
  readonly #sandbox: EventEmitter;
  readonly #wishes: Wishes;
  readonly #added = new Set<unknown>();
  readonly #property = Reflect.getOwnPropertyDescriptor(process, 'emit');
  readonly #emit = process.emit.bind(process) as EventEmitter['emit'];

  constructor(sandbox: EventEmitter, wishes: Wishes) {
    this.#sandbox = sandbox;
    this.#wishes = wishes;
    sandbox.on('newListener', (name: string | symbol, listener: unknown) => {
      const isOurs = typeof name === 'string' && (ERRORS.test(name) || NOTICES.test(name));
      if (isOurs && wishes.isOneTest() && !isLoadingModule()) this.#added.add(listener);
    });
    (process as EventEmitter).emit = (name, ...args: unknown[]): boolean =>
      (typeof name === 'string' ? this.#route(name, args) : undefined) ?? this.#emit(name, ...args);
  }

  onTestEnd(): void {
    this.#added.clear();
  }

  stop(): void {
    if (this.#property) Reflect.defineProperty(process, 'emit', this.#property);
    else Reflect.deleteProperty(process, 'emit');
  }

  /** Tells Node whether the event was handled, or gives nothing if it should go on to Jest. */
  #route(name: string, args: unknown[]): boolean | undefined {
    if (!this.#wishes.isOneTest()) return undefined;
    if (NOTICES.test(name)) this.#call(name, args);
    const [error] = args;
    // A failed `expect` is for Jest, whoever else is listening.
    if (!ERRORS.test(name) || isFromExpect(error)) return undefined;
    if (this.#call(name, args)) return true;
    // As in Node, a rejection with no handler of its own is an uncaught error.
    if (name === 'unhandledRejection' && this.#call('uncaughtException', [error, name]))
      return true;
    if (!this.#wishes.expectsExit()) return undefined;
    // jsdom catches an error and emits the event itself, with no origin, and then nothing would die.
    if (args.length === 1)
      queueMicrotask(() => {
        throw error;
      });
    return false;
  }

  #call(name: string, args: unknown[]): boolean {
    const all = this.#sandbox.rawListeners(name) as Listener[];
    const listeners = all.filter((it) => this.#added.has(it.listener ?? it));
    for (const listener of listeners) {
      try {
        listener.apply(this.#sandbox, args);
      } catch (error) {
        this.#emit('uncaughtException', error, 'uncaughtException');
      }
    }
    return listeners.length > 0;
  }
}

function isLoadingModule(): boolean {
  return captureCalls().some(({ file, isTopLevel }) => isTopLevel || LOADER.test(file));
}

function isFromExpect(error: unknown): boolean {
  const { matcherResult, message } = Object(error) as {
    matcherResult?: unknown;
    message?: unknown;
  };
  return (
    matcherResult !== undefined ||
    (typeof message === 'string' && message.includes('Matcher error'))
  );
}
