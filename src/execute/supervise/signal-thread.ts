import { EventEmitter } from 'node:events';
import type * as Threads from 'node:worker_threads';
import { tryOr } from '../../shared/system/fallback';
import { exitNow } from '../../shared/system/internals';
import { CLEAN_UP, SignalMemory, type StopSignal, type ThreadMessage } from './signal-memory';

/** The milliseconds to wait for the signal thread, which answers at once unless it gets no CPU. */
const ANSWER_LIMIT = 5000;
/** The milliseconds that the signal thread gets to kill the process, once the main thread has cleaned up. */
const RAISE_LIMIT = 500;

/** The main thread's handle on the signal thread. If no thread can start, this object never emits a message. */
export class SignalThread extends EventEmitter<{
  message: [ThreadMessage];
  gone: [];
  /**
   * The signal thread triggers this event just before it kills a Jest process that did not exit after a signal.
   * The listeners run on the main thread, which Node's inspector interrupts even in an endless loop.
   */
  'clean-up': [StopSignal];
}> {
  readonly memory = new SignalMemory();
  readonly #stopTimeout: number;
  #worker: Threads.Worker | 'unstarted' | 'gone' = 'unstarted';

  constructor(stopTimeout: number) {
    super();
    this.#stopTimeout = stopTimeout;
  }

  get isStarted(): boolean {
    return typeof this.#worker === 'object';
  }

  listen(): void {
    this.memory.write('isWanted', 1);
    if (this.#worker === 'unstarted') this.#worker = tryOr('gone' as const, () => this.#start());
    else if (this.#worker !== 'gone') this.#worker.postMessage(null);
  }

  /** Blocks until the signal thread has closed its handles, since an open handle keeps a signal from killing the process. */
  stopListening(): void {
    this.memory.write('isWanted', 0);
    if (typeof this.#worker !== 'object') return;
    this.#worker.postMessage(null);
    this.memory.waitWhile('isListening', 1, ANSWER_LIMIT);
  }

  close(): void {
    if (typeof this.#worker !== 'object') return;
    void this.#worker.removeAllListeners('exit').terminate();
    this.#worker = 'unstarted';
    Reflect.deleteProperty(process, Symbol.for(CLEAN_UP));
  }

  #start(): Threads.Worker {
    const { Worker } = module.require('node:worker_threads') as typeof Threads;
    const worker = new Worker(require.resolve('./signal-thread-main'), {
      workerData: { cells: this.memory.cells, stopTimeout: this.#stopTimeout },
      execArgv: ['--expose-internals'],
      env: {},
      stdout: true,
      stderr: true,
    });
    worker.on('message', (message: ThreadMessage) => this.emit('message', message));
    worker.on('error', () => {}).on('exit', this.#onExit);
    worker.unref();
    const property = { value: this.#cleanUp, configurable: true };
    Reflect.defineProperty(process, Symbol.for(CLEAN_UP), property);
    return worker;
  }

  readonly #onExit = (): void => {
    this.#worker = 'gone';
    this.emit('gone');
  };

  /**
   * Runs the clean-up for a signal, and waits for the signal thread to kill the process.
   * That thread has interrupted this one through the inspector, so a normal exit would print a debugger notice.
   */
  readonly #cleanUp = (signal: StopSignal): void => {
    try {
      this.emit('clean-up', signal);
    } finally {
      this.memory.write('isCleanedUp', 1);
      this.memory.waitWhile('isCleanedUp', 1, RAISE_LIMIT);
      exitNow(process.exitCode);
    }
  };
}
