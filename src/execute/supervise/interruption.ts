import { EventEmitter } from 'node:events';
import { constants } from 'node:os';
import { whenFlushed } from '../../shared/jest/done';
import { PATHS } from '../../shared/jest/internals';
import { warn } from '../../shared/jest/warn';
import { failRun } from '../../shared/system/exit-code';
import { exitNow } from '../../shared/system/internals';
import type { Owner } from '../../shared/system/owner';
import { IS_WINDOWS } from '../../shared/system/platform';
import { readPendingInput, timers } from '../../shared/system/unmocked';
import { runSignalExitHandlers } from './signal-exit';
import type { StopSignal } from './signal-memory';
import { type SignalOptions, Signals } from './signals';
import { describeCutOff, stopLimit } from './stop-limit';

/**
 * The stages of Jest's process as it handles a signal such as Ctrl-C.
 *
 * | From                | On                                              | To        |
 * | ------------------- | ----------------------------------------------- | --------- |
 * | idle                | `listen`                                        | listening |
 * | idle                | `relay`, on a host                              | relayed   |
 * | listening           | `stopListening`, or `release` with no signal    | idle      |
 * | listening           | the first signal                                | stopping  |
 * | stopping            | the end of all clean-up, or an empty event loop | exiting   |
 * | stopping or exiting | `exit`, a second signal, or `stopTimeout`       | dying     |
 */
type State =
  /** No signal listener is installed, so a signal has its default action. */
  | { name: 'idle' }
  | { name: 'listening' }
  /** On a host: Jest's process has been interrupted, and will end this agent. */
  | { name: 'relayed'; signal: NodeJS.Signals }
  | Stopping
  | { name: 'exiting'; signal: StopSignal; code?: number }
  | { name: 'dying'; signal: StopSignal };

/** The state after a signal, in which the children are ending and Jest goes on to its reports. */
interface Stopping {
  name: 'stopping';
  signal: StopSignal;
  limit: number;
  /** What Jest's process still waits for before it exits: the run, the user's signal handler, or both. */
  awaited: Set<'run' | 'handler'>;
  /** The code that the user's signal handler has given to `process.exit`, unless that code was 0. */
  code?: number;
}

/**
 * Decides how a signal ends a run. The first signal tells the run to stop, and ends this process
 * once Jest has reported or `stopTimeout` has passed. A second signal ends it at once.
 */
export class Interruption extends EventEmitter<{ stop: [NodeJS.Signals]; die: [] }> {
  /** Whether Jest goes on to its reports after a signal. Watch mode and a search for pollution have none to give. */
  readonly reports: boolean;

  readonly #exit = process.exit.bind(process);
  readonly #kill = process.kill.bind(process);
  readonly #stopTimeout: number;
  readonly #signals: Signals;
  #state: State = { name: 'idle' };

  constructor(run: Owner, reports: boolean, options: SignalOptions) {
    super();
    this.reports = reports;
    this.#stopTimeout = options.stopTimeout;
    this.#signals = new Signals(options)
      .on('first', (signal) => this.#stop(signal))
      .on('second', (signal) => this.#die(signal))
      .on('expired', () => this.#expire());
    this.#signals.thread.on('clean-up', (signal) => this.#cleanUp(signal));
    // Pending signals are read before the exit, since one may have come while `globalTeardown` blocked the event loop.
    if (reports) run.own(() => readPendingInput().then(() => this.release()));
  }

  get signal(): NodeJS.Signals | undefined {
    return 'signal' in this.#state ? this.#state.signal : undefined;
  }

  listen(): void {
    if (this.#state.name === 'idle') {
      this.#state = { name: 'listening' };
      process.on('exit', this.#onExit);
    }
    if (this.#state.name === 'listening') this.#signals.listen();
  }

  /** Restores the default action of signals, unless a signal has come already. */
  stopListening(): void {
    if (this.#state.name !== 'listening') return;
    this.#signals.stopListening();
    const signal = this.#signals.thread.memory.first;
    if (signal) {
      this.#signals.listen();
      return this.#stop(signal);
    }
    this.#state = { name: 'idle' };
    process.off('exit', this.#onExit);
  }

  relay(signal: NodeJS.Signals): void {
    if (this.#state.name !== 'idle') return;
    this.#state = { name: 'relayed', signal };
    this.emit('stop', signal);
  }

  /** Prepares for signals during Jest's reports and `globalTeardown`. Call this when the last child has ended. */
  async prepareForReports(): Promise<void> {
    await this.#signals.leaveToThread();
    if (this.#state.name !== 'listening') return;
    const exit = process.exit.bind(process);
    // The exit of `--forceExit` is delayed by one event loop turn, or it could report success with a signal still unread.
    process.exit = ((...code: [number?]): void => {
      if (this.#state.name !== 'listening' || code[0] || !isCalledByJest()) return exit(...code);
      const listeners = process.listeners('exit');
      void readPendingInput().then(() => {
        if (this.signal) return this.release();
        // This package delays Jest's `--forceExit` by a moment.
        // Any `exit` listener added in that moment is removed, as it would not have run.
        for (const listener of process.listeners('exit'))
          if (!listeners.includes(listener)) process.off('exit', listener);
        process.exit = exit;
        exit(...code);
      });
    }) as never;
  }

  release(): void {
    this.stopListening();
    if (this.#state.name === 'idle') this.#signals.thread.close();
    else this.#arrive('run');
  }

  #stop(signal: StopSignal): void {
    if (this.#state.name !== 'listening') return;
    const hasHandler = this.#signals.hasUsersHandler(signal);
    const limit = stopLimit(this.#stopTimeout, hasHandler);
    const awaited: Stopping['awaited'] = new Set(hasHandler ? ['run', 'handler'] : ['run']);
    this.#state = { name: 'stopping', signal, limit, awaited };
    timers.setTimeout(() => this.#expire(), limit).unref();
    this.#signals.keepLimit(signal);
    this.#holdExits(this.#state);
    process.once('beforeExit', () => this.#startExit());
    this.emit('stop', signal);
  }

  /** Delays `process.exit` after a signal, until both Jest's run and the user's signal handler have finished. */
  #holdExits(state: Stopping): void {
    process.exit = ((code?: number | string): void => {
      if (isCalledByJest()) return this.release();
      // The system keeps only the lowest byte of an exit code, so 256 is treated as 0.
      if (state.awaited.has('handler'))
        state.code = Number(code ?? process.exitCode) % 256 || undefined;
      this.#arrive('handler');
    }) as never;
    process.kill = (pid, signal): true => {
      if (pid !== process.pid || signal !== state.signal) return this.#kill(pid, signal);
      this.#arrive('handler');
      return true;
    };
  }

  #arrive(party: 'run' | 'handler'): void {
    if (this.#state.name !== 'stopping') return;
    const { awaited } = this.#state;
    if (awaited.delete(party) && awaited.size === 0) whenFlushed(() => this.#startExit());
  }

  #startExit(): void {
    if (this.#state.name !== 'stopping') return;
    this.#state = { name: 'exiting', signal: this.#state.signal, code: this.#state.code };
    this.#exit();
  }

  /** Decides how the process ends on any exit after a signal, even an exit for an uncaught error. */
  readonly #onExit = (givenCode: number): void => {
    const state = this.#state;
    if (state.name === 'listening') this.#signals.stopListening();
    const signal = this.#signals.thread.memory.first;
    if (!signal || state.name === 'dying') return;
    // `process.exit` is disabled, since under `--forceExit` an `exit` listener
    // would call it and replace the signal with Jest's exit code.
    Object.assign(process, { exit: () => {}, kill: this.#kill });
    const listeners = process.listeners('exit');
    try {
      // The later `exit` listeners are called here, since the process ends before Node would get to them.
      for (const listener of listeners.slice(listeners.indexOf(this.#onExit) + 1))
        listener.call(process, givenCode);
    } finally {
      if (state.name === 'exiting' && state.code) {
        failRun(state.code);
        exitNow(state.code);
      } else this.#die(signal);
    }
  };

  #expire(): void {
    if (this.#state.name !== 'stopping') return;
    const { signal, limit, awaited } = this.#state;
    const [unfinished = 'output' as const] = awaited;
    warn(describeCutOff(signal, limit, unfinished));
    this.#die(signal);
  }

  #die(signal: StopSignal): void {
    try {
      this.#cleanUp(signal);
      this.#signals.thread.stopListening();
      if (!IS_WINDOWS) this.#kill(process.pid, signal);
    } finally {
      // The signal cannot end the process on Windows or as a container's pid 1, so the process exits with a code.
      exitNow(process.exitCode);
    }
  }

  #cleanUp(signal: StopSignal): void {
    this.#state = { name: 'dying', signal };
    failRun(128 + constants.signals[signal]);
    this.emit('die');
    this.#signals.stopListeningInMainThread();
    process.removeAllListeners(signal);
    runSignalExitHandlers(signal);
  }
}

function isCalledByJest(): boolean {
  return PATHS.exits.test(new Error().stack ?? '');
}
