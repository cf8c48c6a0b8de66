import type { JestEnvironment } from '@jest/environment';
import type { Circus } from '@jest/types';
import type Runtime from 'jest-runtime';
import { timers } from '../../system/unmocked';
import type { Arranged } from './arrange';
import type { Load } from './load';
import type { Snapshots } from './snapshots';

type Test = Circus.TestEntry;

interface Jest {
  runtime: Runtime;
  environment: JestEnvironment;
  snapshots: Snapshots;
}

/**
 * Waits, ahead of a load's last `afterAll` hooks, for work that its tests did not wait for. In stock
 * Jest that work would have gone on, and failed the run, while the file's other tests ran.
 */
export class LateWork {
  /** Milliseconds of `leakTimeout` that are not used yet. */
  timeLeft: number;

  readonly #load: Load;
  readonly #jest: Jest;
  readonly #toRun: Set<Test>;
  readonly #lastOfFile?: Test;
  /** The last test to end, if there has been no wait since. */
  #last?: Test;
  /** What the wait let through that Jest refuses after teardown, until the event loop turns. */
  #overreach?: { turn: NodeJS.Immediate };

  constructor(load: Load, jest: Jest, { runnable, selected }: Arranged) {
    this.#load = load;
    this.#jest = jest;
    this.#toRun = new Set(runnable.filter((test) => selected.has(test)));
    this.#lastOfFile = runnable.at(-1);
    this.timeLeft = load.project.leakTimeout;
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
    timers.clearImmediate(this.#overreach.turn);
    process.exitCode = 1;
    const { job, file, link } = this.#load;
    const text =
      `Work that the tests of ${file.name} did not wait for logged, loaded a module or used ` +
      'fake timers after they were done. Jest fails the run for that.';
    if (job.keepsExitCode) link.emit({ type: 'warning', text });
  }

  async #wait(last: Test): Promise<void> {
    const { link, work } = this.#load;
    const { runtime, environment, snapshots } = this.#jest;
    const console = Object(environment.global.console) as object;
    this.#last = undefined;
    work.starter = 'test';
    // jsdom drops its timers at teardown, so stock Jest would have refused nothing of theirs.
    const isDropped = 'document' in environment.global && work.hasTimers;
    link.emit({ type: 'waiting', limit: this.timeLeft });
    // Jest 30 refuses a `require` between tests. Jest 29 has neither method.
    runtime.enterTestCode?.();
    // Jest reads these to see whether it is torn down: for a log, a `require` or fake timers.
    const { testState } = runtime as unknown as { testState?: object };
    const checks = [
      watchReads(console, '_log'),
      testState ? watchReads(testState, 'state') : watchReads(runtime, 'isTornDown'),
    ];
    const complaints = [watchReads(console, 'error'), watchReads(console, 'warn')];
    this.timeLeft = await work.settle(this.timeLeft);
    const wasChecked = checks.map((end) => end()).includes(true);
    if (complaints.map((end) => end()).includes(true)) link.emit({ type: 'late-complaint' });
    runtime.leaveTestCode?.();
    link.emit({ type: 'waiting', limit: undefined });
    // A snapshot's mismatch is not thrown, and circus looks for one only as a test ends.
    last.errors.push(...(snapshots.expectState?.suppressedErrors.splice(0) ?? []));
    work.clear();
    work.starter = 'fixture';
    if (wasChecked && !isDropped && last === this.#lastOfFile) {
      this.#overreach = { turn: timers.setImmediate(() => (this.#overreach = undefined)) };
    }
  }
}

/** Returns a function that ends the watch, and tells whether the property was read. */
function watchReads(object: object, key: string): () => boolean {
  const own = Reflect.getOwnPropertyDescriptor(object, key);
  if (own && !('value' in own)) return () => false;
  let wasRead = false;
  let value: unknown = Reflect.get(object, key);
  const get = (): unknown => ((wasRead = true), value);
  const set = (given: unknown): unknown => (value = given);
  Reflect.defineProperty(object, key, { get, set, configurable: true });
  return () => {
    if (own) Reflect.defineProperty(object, key, { ...own, value });
    else Reflect.deleteProperty(object, key);
    return wasRead;
  };
}
