import type { Circus } from '@jest/types';
import { GLOBALS } from '../../shared/jest/internals';
import { isBlockHook, type Step } from '../../shared/protocol/events';
import type { Duration } from '../../shared/protocol/gaps';
import { hasOwnProcess, type SelectedTest } from '../../shared/protocol/job';
import { LONGEST_TIMER } from '../../shared/system/platform';
import { dateNow } from '../../shared/system/unmocked';
import { applyVariables } from '../../shared/system/variables';
import type { CircusLoad } from '../load/load';
import { testsUnder } from './tree';

type Owner = Circus.TestEntry | Circus.Hook;

/** Tells the parent which tests and hooks are running, and applies their mark's timeout and variables. */
export class Progress {
  readonly #load: CircusLoad;
  readonly #steps = new Map<Owner, { key: number; took: () => Duration }>();
  readonly #restorers = new Map<Owner, () => void>();
  #defaultTimeout = 0;
  #stepCount = 0;
  #stepsAtFlush = 0;
  #stopped = false;
  /** The current test and blocks are tracked here, since circus's `hook_start` names neither. */
  #test?: Circus.TestEntry;
  readonly #blocks: Circus.DescribeBlock[] = [];

  constructor(load: CircusLoad) {
    this.#load = load;
  }

  onEvent(event: Circus.Event, state: Circus.State): void {
    switch (event.name) {
      case 'run_start':
        this.#defaultTimeout = state.testTimeout;
        for (const test of this.#load.selected.keys())
          if (test.concurrent) this.#catchEarlyStart(test, state);
        return;
      case 'run_describe_start':
        return void this.#blocks.push(event.describeBlock);
      case 'run_describe_finish':
        return void this.#blocks.pop();
      case 'test_started':
        return this.#startTest(event.test);
      case 'test_fn_start':
        return this.#startStep(event.test, [event.test], state);
      case 'test_fn_success':
      case 'test_fn_failure':
        return this.#endStep(event.test);
      case 'test_done':
        // After a failed hook, circus starts the test's step but never ends it, so `test_done` ends that step.
        this.#endStep(event.test);
        this.#restoreEnv(event.test);
        return void this.#load.running.delete(event.test);
      case 'hook_start':
        return this.#startHook(event.hook, state);
      case 'hook_success':
      case 'hook_failure':
        this.#restoreEnv(event.hook);
        return this.#endStep(event.hook);
    }
  }

  stop(): void {
    this.#stopped = true;
  }

  #startTest(test: Circus.TestEntry): void {
    const { job, link, probe, running, sandbox } = this.#load;
    const entry = this.#load.selected.get(test);
    if (!entry || running.has(test)) return;
    if (hasOwnProcess(job) && this.#stepsAtFlush !== this.#stepCount) {
      link.ask({ type: 'flush' });
      this.#stepsAtFlush = this.#stepCount;
    }
    if (entry.probe && probe) link.emit({ type: 'state', changes: probe.changes(sandbox) });
    if (!test.concurrent) this.#test = test;
    running.set(test, entry);
    this.#applyEnv(test, [entry]);
    link.emit({ type: 'test-start', id: entry.id, startedAt: dateNow(), mode: test.mode });
    // A test on a host waits until Jest's process knows of its start, or losing the host would run it a second time.
    if (job.isRemote) link.ask({ type: 'confirm' });
  }

  #startHook(hook: Circus.Hook, state: Circus.State): void {
    // The `beforeEach` hook that circus adds is not reported, since it takes no time and would cost two events for each test.
    if (hook === this.#load.declarations.jestsHook) return;
    const block = isBlockHook(hook.type) ? this.#blocks.at(-1) : undefined;
    const tests = block ? testsUnder(block) : [this.#test as Circus.TestEntry];
    if (block) this.#applyEnv(hook, this.#entriesOf(tests));
    this.#startStep(hook, tests, state);
  }

  #startStep(owner: Owner, tests: Circus.TestEntry[], state: Circus.State): void {
    if (this.#steps.has(owner)) return;
    const { link, work, sandbox, declarations } = this.#load;
    const entries = this.#entriesOf(tests);
    const markTimeout = entries.find(({ timeout }) => timeout !== undefined)?.timeout;
    if (!(GLOBALS.timeout in sandbox)) state.testTimeout = markTimeout ?? this.#defaultTimeout;
    const timeout = Math.min(Number(owner.timeout || state.testTimeout) || 0, LONGEST_TIMER);
    const step: Step = { kind: owner.type, tests: entries.map(({ id }) => id), timeout };
    if (owner.type !== 'test') {
      step.hook = declarations.hooks.indexOf(owner);
      step.site = declarations.sites.get(owner);
    }
    this.#steps.set(owner, { key: ++this.#stepCount, took: work.clock.start() });
    link.emit({ type: 'step-start', key: this.#stepCount, step });
  }

  #endStep(owner: Owner, isEarly = false): void {
    const step = this.#steps.get(owner);
    if (!step || this.#stopped) return;
    this.#steps.delete(owner);
    // A test that has started ahead of its turn may be over before any late work starts.
    const took = isEarly ? { ...step.took(), timed: 0, free: 0 } : step.took();
    this.#load.link.emit({ type: 'step-end', key: step.key, took });
  }

  /** Reports the real start of a concurrent test, since Jest 29 calls the test's body before it sends the test's events. */
  #catchEarlyStart(test: Circus.TestEntry, state: Circus.State): void {
    const body = test.fn as (this: unknown, ...args: unknown[]) => unknown;
    if (body.length > 0 || body.constructor.name === 'GeneratorFunction') return;
    const early = async (): Promise<unknown> => {
      this.#startTest(test);
      this.#startStep(test, [test], state);
      try {
        return await body();
      } finally {
        this.#endStep(test, true);
      }
    };
    const { running } = this.#load;
    test.fn = function (this: unknown): unknown {
      return running.has(test) ? body.call(this) : early();
    } as Circus.TestFn;
  }

  #entriesOf(tests: Circus.TestEntry[]): SelectedTest[] {
    return tests
      .flatMap((test) => this.#load.selected.get(test) ?? [])
      .filter((it) => !it.reportOnly);
  }

  /** Sets a mark's variables around a test or hook. A block's hooks get them only if all its tests agree on them. */
  #applyEnv(owner: Owner, entries: SelectedTest[]): void {
    const env = entries[0]?.env;
    if (!env || entries.some((it) => JSON.stringify(it.env) !== JSON.stringify(env))) return;
    const { sandbox } = this.#load;
    const restorers = [process.env, sandbox.process.env].map((it) => applyVariables(it, env));
    this.#restorers.set(owner, () => restorers.reverse().forEach((restore) => restore()));
  }

  #restoreEnv(owner: Owner): void {
    this.#restorers.get(owner)?.();
    this.#restorers.delete(owner);
  }
}
