import { EventEmitter } from 'node:events';
import { now, readPendingInput, timers } from '../../shared/system/unmocked';
import { countSignalExitListeners } from './signal-exit';
import { SIGNALS, type StopSignal, type ThreadMessage } from './signal-memory';
import { SignalThread } from './signal-thread';
import { isRepeat } from './stop-limit';

/** The signal thread's start is put off by this many milliseconds, so that a short run does not pay for it. */
const THREAD_DELAY = 2000;
/** The milliseconds for which Jest's final reports are delayed while the worker thread that listens for signals starts. */
const START_LIMIT = 5000;

export interface SignalOptions {
  stopTimeout: number;
  /** Whether the config runs code of the user's in Jest's process, where that code could block. */
  mayBlock: boolean;
}

/** Listens for the signals that end a run, in the main thread and in the signal thread. Both may report the same signal. */
export class Signals extends EventEmitter<{
  first: [StopSignal];
  second: [StopSignal];
  expired: [StopSignal];
}> {
  readonly thread: SignalThread;

  readonly #mayBlock: boolean;
  /**
   * Which threads listen for signals. In the mode `thread`, the main thread listens only if other code does,
   * since a listener there would keep a signal from killing the process during `execSync`.
   */
  #mode: 'nobody' | 'both' | 'thread' = 'nobody';
  #first?: { signal: StopSignal; at: number };
  #threadTimer?: NodeJS.Timeout;
  #threadListens: Promise<void> = Promise.resolve();
  #onThreadSettled?: () => void;
  #isThreadListening = false;

  constructor({ stopTimeout, mayBlock }: SignalOptions) {
    super();
    this.#mayBlock = mayBlock;
    this.thread = new SignalThread(stopTimeout).on('message', this.#onMessage).on('gone', () => {
      this.#isThreadListening = false;
      this.#onThreadSettled?.();
      if (this.#mode === 'thread') this.#enter('both');
    });
  }

  listen(): void {
    const wasListening = this.#mode !== 'nobody';
    this.#enter('both');
    if (wasListening) return;
    process.on('newListener', this.#onNewListener).on('removeListener', this.#onRemoveListener);
    if (this.#mayBlock || this.thread.isStarted) this.#useThread();
    else this.#threadTimer = timers.setTimeout(() => this.#useThread(), THREAD_DELAY).unref();
  }

  stopListening(): void {
    this.stopListeningInMainThread();
    this.thread.stopListening();
  }

  stopListeningInMainThread(): void {
    timers.clearTimeout(this.#threadTimer);
    process.off('newListener', this.#onNewListener).off('removeListener', this.#onRemoveListener);
    this.#isThreadListening = false;
    this.#enter('nobody');
  }

  /**
   * Lets the signal thread alone handle signals. Call this only when no child is running, since
   * a child's death by Ctrl-C could otherwise be seen before the signal itself.
   */
  async leaveToThread(): Promise<void> {
    const timer = timers.setTimeout(() => this.#onThreadSettled?.(), START_LIMIT);
    await this.#threadListens;
    timers.clearTimeout(timer);
    // Pending signals are read first, since removing a listener would lose a signal that is still unread.
    await readPendingInput();
    if (this.#mode === 'both' && this.#isThreadListening) this.#enter('thread');
  }

  /** Has the signal thread enforce `stopTimeout` for a signal, even one that came before the thread had started. */
  keepLimit(signal: StopSignal): void {
    this.thread.memory.noteFirst(signal);
    this.#useThread();
  }

  hasUsersHandler(signal: StopSignal, added?: unknown): boolean {
    return this.#countOthers(signal, added) > countSignalExitListeners();
  }

  #useThread(): void {
    timers.clearTimeout(this.#threadTimer);
    this.thread.listen();
    if (!this.thread.isStarted) return;
    this.#onThreadSettled?.();
    this.#threadListens = new Promise((resolve) => (this.#onThreadSettled = resolve));
  }

  /** Sets which threads listen for signals. `added` names a `process` event that is about to get a user's listener. */
  #enter(mode: 'nobody' | 'both' | 'thread', added?: unknown): void {
    this.#mode = mode;
    for (const signal of SIGNALS) {
      const isNeeded = mode === 'thread' ? this.#countOthers(signal, added) > 0 : mode === 'both';
      if (!isNeeded) process.off(signal, this.#onSignal);
      // This signal listener is prepended, so that it runs before Node removes a user's `once` handler.
      else if (!process.listeners(signal).includes(this.#onSignal))
        process.prependListener(signal, this.#onSignal);
    }
    this.#noteHandlers(added);
  }

  #noteHandlers(added?: unknown): void {
    for (const it of SIGNALS) this.thread.memory.write(it, Number(this.hasUsersHandler(it, added)));
  }

  #countOthers(signal: StopSignal, added?: unknown): number {
    const others = process.listeners(signal).filter((listener) => listener !== this.#onSignal);
    return others.length + (added === signal ? 1 : 0);
  }

  readonly #onNewListener = (name: unknown, listener: unknown): void => {
    if (listener !== this.#onSignal && SIGNALS.some((signal) => signal === name))
      this.#enter(this.#mode, name);
  };

  readonly #onRemoveListener = (): void => {
    // After a signal, a handler's removal is ignored.
    // A `once` handler removes itself as it starts, and must still get time to finish.
    if (!this.thread.memory.first) this.#noteHandlers();
  };

  readonly #onSignal = (signal: NodeJS.Signals): void => {
    const name = signal as StopSignal;
    if (!this.#first) {
      this.emit('first', name);
      this.#first = { signal: name, at: now() };
    } else if (!isRepeat(name, this.#first.signal, now() - this.#first.at))
      this.emit('second', name);
  };

  readonly #onMessage = (message: ThreadMessage): void => {
    if (message.type !== 'listening') return void this.emit(message.type, message.signal);
    this.#isThreadListening = this.#mode !== 'nobody';
    this.#onThreadSettled?.();
  };
}
