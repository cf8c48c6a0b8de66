import { EventEmitter } from 'node:events';
import { constants } from 'node:os';
import { whenFlushed, whenJestIsDone } from '../jest/done';
import { now } from '../system/unmocked';
import { countSignalExitListeners, runSignalExitHandlers } from './signal-exit';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** npm passes on a Ctrl-C that the terminal has already delivered. That echo is not a second one. */
const ECHO = 100;
/** Milliseconds for a handler of the user's that neither exits nor lets the process drain. */
const HANDLER_LIMIT = 60_000;

/**
 * Takes the signals that end a run. The first tells the run to stop, and ends this process once
 * Jest has reported. The second ends it at once.
 */
export class Interruption extends EventEmitter<{ stop: [NodeJS.Signals]; die: [] }> {
  /** Whether Jest goes on to its reports. A watch or a search has none to give. */
  readonly reports: boolean;
  signal?: NodeJS.Signals;

  readonly #exit = process.exit.bind(process);
  readonly #kill = process.kill.bind(process);
  /** What the process must not end before. */
  readonly #awaited = new Set<'run' | 'handler'>(['run']);
  #signalledAt = 0;
  #handlersCode?: number | string;

  constructor(reports: boolean) {
    super();
    this.reports = reports;
    if (reports) whenJestIsDone(() => this.release());
  }

  /** First in line, so that it still sees a handler that was added with `once`. */
  listen(): void {
    this.stopListening();
    for (const name of SIGNALS) process.prependListener(name, this.#onSignal);
  }

  stopListening(): void {
    for (const name of SIGNALS) process.off(name, this.#onSignal);
  }

  /** On a host, for a signal that Jest's own process has had. */
  relay(name: NodeJS.Signals): void {
    if (!this.signal) this.emit('stop', (this.signal = name));
  }

  /** There is nothing left to report. */
  release(): void {
    if (!this.signal) return this.stopListening();
    setTimeout(() => this.#end(), HANDLER_LIMIT).unref();
    this.#arrive('run');
  }

  readonly #onSignal = (name: NodeJS.Signals): void => {
    if (this.signal) {
      if (name !== this.signal || now() - this.#signalledAt > ECHO) this.#die(name);
      return;
    }
    this.signal = name;
    if (process.listenerCount(name) > 1 + countSignalExitListeners()) this.#awaited.add('handler');
    this.#holdExits();
    process.once('beforeExit', () => this.#end());
    this.emit('stop', name);
    this.#signalledAt = now();
  };

  /** Neither a user's handler nor `--forceExit` may end the process while the other is at work. */
  #holdExits(): void {
    process.exit = ((code?: number | string): void => {
      if (/[\\/]node_modules[\\/]exit(-x)?[\\/]/.test(new Error().stack ?? ''))
        return this.release();
      if (this.#awaited.has('handler')) this.#handlersCode = code ?? process.exitCode ?? 0;
      this.#arrive('handler');
    }) as never;
    process.kill = (pid, name): true => {
      if (pid !== process.pid || name !== this.signal) return this.#kill(pid, name);
      this.#arrive('handler');
      return true;
    };
  }

  #arrive(party: 'run' | 'handler'): void {
    if (this.#awaited.delete(party) && this.#awaited.size === 0) whenFlushed(() => this.#end());
  }

  #end(): void {
    const code = this.#handlersCode;
    // Under `--forceExit`, a listener would exit again with Jest's code.
    Object.assign(process, { exit: () => {}, kill: this.#kill });
    // Last, since Jest sets its own code in such a listener.
    process.on('exit', () =>
      code === undefined ? this.#die(this.signal as NodeJS.Signals) : (process.exitCode = code),
    );
    this.#exit();
  }

  #die(name: NodeJS.Signals): void {
    this.emit('die');
    process.exitCode = 128 + constants.signals[name];
    process.removeAllListeners(name);
    try {
      runSignalExitHandlers(name);
      this.#kill(process.pid, name);
    } finally {
      // Windows cannot raise every signal, and a container's first process is deaf to its own.
      (process as unknown as { reallyExit(code: unknown): void }).reallyExit(process.exitCode);
    }
  }
}
