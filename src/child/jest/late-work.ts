import type { JestEnvironment } from '@jest/environment';
import type { Circus } from '@jest/types';
import type Runtime from 'jest-runtime';
import type { Arranged } from './arrange';
import type { Load } from './load-file';

type Test = Circus.TestEntry;
type Property = [object, string];

const { clearImmediate, setImmediate } = globalThis;

/**
 * Waits, ahead of a load's last `afterAll` hooks, for work that its tests did not wait for. In stock
 * Jest that work would have gone on, and failed the run, while the file's other tests ran.
 */
export class LateWork {
  /** Milliseconds of `leakTimeout` that are not used yet. */
  timeLeft: number;

  readonly #load: Load;
  readonly #runtime: Runtime;
  readonly #environment: JestEnvironment;
  readonly #takeSuppressed: () => unknown[];
  readonly #toRun: Set<Test>;
  readonly #lastOfFile?: Test;
  /** The last test to end, if there has been no wait since. */
  #last?: Test;
  /** What the wait let through that Jest refuses after teardown, until the event loop turns. */
  #overreach?: { turn: NodeJS.Immediate };

  constructor(
    load: Load,
    jest: { runtime: Runtime; environment: JestEnvironment; takeSuppressed: () => unknown[] },
    { runnable, selected }: Arranged,
  ) {
    this.#load = load;
    this.#runtime = jest.runtime;
    this.#environment = jest.environment;
    this.#takeSuppressed = jest.takeSuppressed;
    this.#toRun = new Set(runnable.filter((test) => selected.has(test)));
    this.#lastOfFile = runnable.at(-1);
    this.timeLeft = load.job.projects[load.file.project]?.leakTimeout ?? 0;
  }

  onEvent(event: Circus.Event): void | Promise<void> {
    const { work } = this.#load;
    if (event.name === 'test_started') work.starter = 'test';
    if (event.name === 'test_done') {
      this.#toRun.delete(event.test);
      this.#last = event.test;
    }
    const hook = event.name === 'hook_start' ? event.hook.type : undefined;
    const isEnding = hook === 'afterAll' || event.name === 'run_describe_finish';
    if (isEnding && this.#last && this.#toRun.size === 0) return this.#wait(this.#last);
    if (hook?.endsWith('All')) work.starter = 'fixture';
  }

  /** Call it as circus returns. Had the hooks let no time pass, stock Jest would have been torn down by the wait. */
  finish(): void {
    if (!this.#overreach) return;
    clearImmediate(this.#overreach.turn);
    process.exitCode = 1;
    this.#load.link.emit({ type: 'overreach' });
  }

  async #wait(last: Test): Promise<void> {
    const { link, work } = this.#load;
    this.#last = undefined;
    work.starter = 'test';
    // jsdom drops its timers at teardown, so stock Jest would have refused nothing of theirs.
    const isDropped = 'document' in this.#environment.global && work.hasTimers;
    link.emit({ type: 'waiting', limit: this.timeLeft });
    // Jest 30 refuses a `require` between tests. Jest 29 has neither method.
    this.#runtime.enterTestCode?.();
    const endChecks = watchReads(this.#checks());
    const endComplaints = watchReads([
      [this.#console(), 'error'],
      [this.#console(), 'warn'],
    ]);
    this.timeLeft = await work.settle(this.timeLeft);
    const wasChecked = endChecks();
    if (endComplaints()) link.emit({ type: 'late-complaint' });
    this.#runtime.leaveTestCode?.();
    link.emit({ type: 'waiting', limit: undefined });
    // A snapshot's mismatch is not thrown, and circus looks for one only as a test ends.
    last.errors.push(...this.#takeSuppressed());
    work.clear();
    work.starter = 'fixture';
    if (wasChecked && !isDropped && last === this.#lastOfFile) {
      this.#overreach = { turn: setImmediate(() => (this.#overreach = undefined)) };
    }
  }

  /** What Jest reads to see whether it is torn down: for a log, a `require` or fake timers. */
  #checks(): Property[] {
    const { testState } = this.#runtime as unknown as { testState?: object };
    return [
      [this.#console(), '_log'],
      testState ? [testState, 'state'] : [this.#runtime, 'isTornDown'],
    ];
  }

  #console(): object {
    return Object(this.#environment.global.console) as object;
  }
}

/** Returns a function that ends the watch, and tells whether any of the properties was read. */
function watchReads(properties: Property[]): () => boolean {
  let wasRead = false;
  const undo = properties.map(([object, key]) => {
    const own = Reflect.getOwnPropertyDescriptor(object, key);
    if (own && !('value' in own)) return (): void => {};
    let value: unknown = Reflect.get(object, key);
    const get = (): unknown => ((wasRead = true), value);
    Reflect.defineProperty(object, key, {
      get,
      set: (it: unknown) => (value = it),
      configurable: true,
    });
    return (): unknown =>
      own
        ? Reflect.defineProperty(object, key, { ...own, value })
        : Reflect.deleteProperty(object, key);
  });
  return () => (undo.forEach((it) => it()), wasRead);
}
