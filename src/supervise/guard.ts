import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { Registry } from '../family/registry';
import { warn } from '../jest/warn';
import { readPendingInput } from '../system/unmocked';
import type { Child } from './child';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** Milliseconds that tests get to clean up after the first Ctrl-C. */
const GRACE = 2000;
/** npm passes on a Ctrl-C that the terminal has already delivered. That echo is not a second one. */
const ECHO = 20;

/** Sees that no child outlives the run, however it ends. */
export class Guard {
  readonly registry = new Registry();
  /** True from the first signal on. Deaths are then the guard's doing, and no test's. */
  isStopping = false;

  /** Each with a way to name the tests that it is running. */
  readonly #children = new Map<Child, (() => string[]) | undefined>();
  #signalledAt = 0;

  constructor() {
    this.listen();
  }

  watch(child: Child, running?: () => string[]): void {
    if (!this.#children.has(child)) void child.ended.then(() => this.#children.delete(child));
    this.#children.set(child, running);
  }

  listen(): void {
    for (const name of SIGNALS) process.on(name, this.#onSignal);
  }

  /** A handler cannot run while a test blocks this process. The default action can, and the reaper follows. */
  stopListening(): void {
    for (const name of SIGNALS) process.off(name, this.#onSignal);
  }

  async killAll(): Promise<void> {
    for (const child of this.#children.keys()) child.kill();
    await this.#allEnded();
  }

  async close(): Promise<void> {
    await this.killAll();
    // A signal that has come but is not read yet would be lost with its listener.
    await readPendingInput();
    // The signal ends this process. Jest must not go on to report a half-finished run.
    if (this.isStopping) await new Promise(() => {});
    this.stopListening();
    await this.registry.close();
  }

  #allEnded(): Promise<unknown> {
    return Promise.all([...this.#children.keys()].map(({ ended }) => ended));
  }

  readonly #onSignal = (name: NodeJS.Signals): void => {
    if (this.isStopping) {
      if (performance.now() - this.#signalledAt > ECHO) this.#die(name);
      return;
    }
    this.isStopping = true;
    this.#signalledAt = performance.now();
    const tests = [...this.#children.values()].flatMap((running) => running?.() ?? []);
    const list = tests.map((test) => `\n  ${test}`).join('');
    warn(`Stopping on ${name}.${list && ` These tests were running:${list}`}`);
    for (const [child, running] of this.#children) {
      if (running?.().length) child.forward(name);
      else child.kill();
    }
    void Promise.race([this.#allEnded(), sleep(GRACE)]).then(() => this.#die(name));
  };

  #die(name: NodeJS.Signals): void {
    this.registry.sweep();
    this.stopListening();
    process.kill(process.pid, name);
    // Reached only if other code handles the signal too.
    setTimeout(() => process.exit(128 + constants.signals[name]), GRACE);
  }
}
