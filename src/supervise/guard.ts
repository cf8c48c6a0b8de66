import { EventEmitter } from 'node:events';
import { Registry } from '../family/registry';
import { IS_WINDOWS } from '../system/platform';
import { warn } from '../jest/warn';
import { asPause, watchForPauses } from '../system/clock';
import { Progress } from '../system/progress';
import { readPendingInput } from '../system/unmocked';
import type { Child } from './child';
import type { Interruption } from './interruption';

/** Has a run's children share its fate: they pause, stop and end with it. */
export class Guard {
  readonly registry = new Registry();
  /** For what is no child: the hosts. */
  readonly events = new EventEmitter<{ stop: [NodeJS.Signals]; pause: [] }>();

  readonly #interruption: Interruption;
  /** Each that has a job, with a way to name the tests that it is running. */
  readonly #children = new Map<Child, (() => string[]) | undefined>();
  readonly #stopWatchingClock = watchForPauses();
  #isKilling = false;

  constructor(interruption: Interruption) {
    this.#interruption = interruption.on('stop', this.#stop).on('die', this.registry.sweep);
    this.listen();
  }

  /** Set from the first signal on. Deaths are then the guard's doing, and no test's. */
  get signal(): NodeJS.Signals | undefined {
    return this.#interruption.signal;
  }

  watch(child: Child, running?: () => string[]): void {
    if (!this.#children.has(child)) void child.ended.then(() => this.#children.delete(child));
    this.#children.set(child, running);
    if (this.#isKilling) child.kill();
    else if (this.signal && running) child.stop(this.signal);
  }

  /** For a child that its owner will end, since others must not die with it on a signal. */
  forget(child: Child): void {
    this.#children.delete(child);
  }

  listen(): void {
    this.#interruption.listen();
    if (!IS_WINDOWS) process.on('SIGTSTP', this.#pause);
  }

  /** A handler cannot run while a test blocks this process. The default action can, and the reaper follows. */
  stopListening(): void {
    this.#interruption.stopListening();
    process.off('SIGTSTP', this.#pause);
  }

  killAll(): Promise<unknown> {
    this.#isKilling = true;
    for (const child of this.#children.keys()) child.kill();
    return this.#allEnded();
  }

  /** Without `goesOn`, Jest will not get to its reports. */
  async close(goesOn: boolean): Promise<void> {
    const interruption = this.#interruption;
    await this.killAll();
    // A signal that has come but is not read yet would be lost with its listener.
    await readPendingInput();
    process.off('SIGTSTP', this.#pause);
    interruption.off('stop', this.#stop).off('die', this.registry.sweep);
    this.#stopWatchingClock();
    await this.registry.close();
    if (interruption.reports && goesOn) return interruption.prepareForReports();
    interruption.release();
    // The signal ends this process. Jest must not go on to report a half-finished search.
    if (this.signal) await new Promise(() => {});
  }

  #allEnded(): Promise<unknown> {
    return Promise.all([...this.#children.keys()].map(({ ended }) => ended));
  }

  readonly #stop = (signal: NodeJS.Signals): void => {
    const tests = [...this.#children.values()].flatMap((running) => running?.() ?? []);
    const list = tests.map((test) => `\n  ${test}`).join('');
    new Progress().clear();
    warn(`Stopping on ${signal}.${list && ` These tests were running:${list}`}`);
    for (const [child, running] of this.#children) {
      if (running) child.stop(signal);
      else child.kill();
    }
    this.events.emit('stop', signal);
    if (!this.#interruption.reports) void this.#allEnded().then(() => this.#interruption.release());
  };

  /** Children in groups of their own get no Ctrl-Z from the terminal. */
  readonly #pause = (): void => {
    for (const child of this.#children.keys()) child.forward('SIGSTOP');
    this.events.emit('pause');
    process.off('SIGTSTP', this.#pause);
    // Another listener would take the signal again, and keep this process running.
    const name = process.listenerCount('SIGTSTP') > 0 ? 'SIGSTOP' : 'SIGTSTP';
    asPause(() => process.kill(process.pid, name));
    process.on('SIGTSTP', this.#pause);
    for (const child of this.#children.keys()) child.forward('SIGCONT');
  };
}
