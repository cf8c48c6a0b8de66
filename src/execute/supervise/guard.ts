import { EventEmitter } from 'node:events';
import { warn } from '../../shared/jest/warn';
import { asPause, watchForPauses } from '../../shared/system/clock';
import { IS_WINDOWS } from '../../shared/system/platform';
import { StatusLine } from '../../shared/system/status-line';
import { listOf } from '../../shared/system/text';
import { readPendingInput } from '../../shared/system/unmocked';
import { Registry } from '../process-tree/registry';
import type { Child } from './child';
import type { Interruption } from './interruption';

/** Makes the children of a run pause, stop and end together with Jest's process. */
export class Guard {
  readonly registry = new Registry();
  /** Emits the run's stops and pauses for the connections to hosts, which are not child processes and get no signals. */
  readonly events = new EventEmitter<{ stop: [NodeJS.Signals]; pause: [] }>();

  readonly #interruption: Interruption;
  /** The live children. Each child that has a job has a function that names its running tests. */
  readonly #children = new Map<Child, (() => string[]) | undefined>();
  readonly #stopWatchingClock = watchForPauses();
  #isKilling = false;

  constructor(interruption: Interruption) {
    this.#interruption = interruption.on('stop', this.#stop).on('die', this.registry.sweep);
    this.listen();
  }

  /** The first signal that the run has received. After such a signal, no test is blamed for a child's death. */
  get signal(): NodeJS.Signals | undefined {
    return this.#interruption.signal;
  }

  watch(child: Child, running?: () => string[]): void {
    if (!this.#children.has(child)) void child.ended.then(() => this.#children.delete(child));
    this.#children.set(child, running);
    if (this.#isKilling) child.kill();
    else if (this.signal && running) child.stop(this.signal);
  }

  /** Stops forwarding signals to a template, since its forks would die with it. The fork executor ends the template later. */
  forget(child: Child): void {
    this.#children.delete(child);
  }

  listen(): void {
    this.#interruption.listen();
    if (!IS_WINDOWS) process.on('SIGTSTP', this.#pause);
  }

  /**
   * Gives signals their default action while tests run in Jest's process, where
   * a blocked test would keep a handler from running.
   */
  stopListening(): void {
    this.#interruption.stopListening();
    process.off('SIGTSTP', this.#pause);
  }

  killAll(): Promise<unknown> {
    this.#isKilling = true;
    for (const child of this.#children.keys()) child.kill();
    return this.#allEnded();
  }

  async close(goesOn: boolean): Promise<void> {
    const interruption = this.#interruption;
    await this.killAll();
    // Pending signals are read first, since removing a listener would lose a signal that is still unread.
    await readPendingInput();
    process.off('SIGTSTP', this.#pause);
    interruption.off('stop', this.#stop).off('die', this.registry.sweep);
    this.#stopWatchingClock();
    await this.registry.close();
    if (interruption.reports && goesOn) return interruption.prepareForReports();
    interruption.release();
    // After a signal this promise never resolves, so that Jest cannot report a half-finished search for pollution.
    if (this.signal) await new Promise(() => {});
  }

  #allEnded(): Promise<unknown> {
    return Promise.all([...this.#children.keys()].map(({ ended }) => ended));
  }

  readonly #stop = (signal: NodeJS.Signals): void => {
    const tests = [...this.#children.values()].flatMap((running) => running?.() ?? []);
    new StatusLine().clear();
    warn(`Stopping on ${signal}.${listOf(' These tests were running:', tests)}`);
    for (const [child, running] of this.#children) {
      if (running) child.stop(signal);
      else child.kill();
    }
    this.events.emit('stop', signal);
    if (!this.#interruption.reports) void this.#allEnded().then(() => this.#interruption.release());
  };

  /** Passes Ctrl-Z on to the children, which get none from the terminal in process groups of their own. */
  readonly #pause = (): void => {
    for (const child of this.#children.keys()) child.forward('SIGSTOP');
    this.events.emit('pause');
    process.off('SIGTSTP', this.#pause);
    // If other code listens for SIGTSTP, that signal would not suspend this process, so SIGSTOP is used.
    const name = process.listenerCount('SIGTSTP') > 0 ? 'SIGSTOP' : 'SIGTSTP';
    asPause(() => process.kill(process.pid, name));
    process.on('SIGTSTP', this.#pause);
    for (const child of this.#children.keys()) child.forward('SIGCONT');
  };
}
