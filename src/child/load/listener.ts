import type { Circus } from '@jest/types';
import { forgetRetries, GLOBALS } from '../../shared/jest/internals';
import type { Tree } from '../../shared/protocol/events';
import { isInChild, isTrial, type Selection } from '../../shared/protocol/job';
import { patch } from '../../shared/system/patch';
import { LateErrors } from '../errors/late-errors';
import type { SetUp } from '../errors/set-up';
import { TestOrigins } from '../errors/test-origins';
import { Assertions } from '../exits/assertions';
import { FailuresAtDeath } from '../exits/at-death';
import { ExpectedExits } from '../exits/expected-exit';
import { LateWork } from '../late-work/late-work';
import { runAtExit } from '../process/ending';
import { withoutMocks } from '../process/mocks';
import { Snapshots } from '../snapshots/snapshots';
import { arrange, type Arranged } from '../tests/arrange';
import { Progress } from '../tests/progress';
import { Results } from '../tests/results';
import { sendCoverage } from './coverage';
import type { CircusLoad } from './load';
import { creditTimers } from './timers';

type Handler = (event: Circus.Event, state: Circus.State) => void | Promise<void>;

interface Hearer {
  onEvent(event: Circus.Event, state: Circus.State): void;
}

/** The circus events that start a time limit. The limit starts only after a custom environment has handled the event. */
const STARTS = new Set(['run_start', 'hook_start', 'test_fn_start']);

/** Receives circus's events through the environment's `handleTestEvent`, so the user needs no set-up file. */
export class CircusListener {
  readonly exits: ExpectedExits;
  readonly snapshots: Snapshots;
  readonly results: Results;
  selection?: Selection;
  readonly #load: CircusLoad;
  readonly #endLoading: () => Tree['leaves'];
  readonly #progress: Progress;
  readonly #restoreTimers?: () => void;
  readonly #theirs?: Handler;
  readonly #restoreHandler: () => void;
  readonly #assertions: Assertions;
  readonly #cancelAtExit?: () => void;
  /** The tests of other jobs that are still in circus's tree, of which no part hears. */
  #foreign = new Set<unknown>();
  /** The parts that hear each of circus's events, in turn. */
  readonly #hearers: Hearer[];
  #lateWork?: LateWork;

  constructor(load: CircusLoad, setUp: SetUp, endLoading: () => Tree['leaves']) {
    const { job, environment, declarations } = (this.#load = load);
    this.#endLoading = endLoading;
    this.results = new Results(load);
    this.#progress = new Progress(load);
    const snapshots = (this.snapshots = new Snapshots(load));
    const atDeath = new FailuresAtDeath(load, () => this.#lateWork);
    const assertions = (this.#assertions = new Assertions(load, atDeath.update));
    this.exits = new ExpectedExits(load, { assertions, atDeath, snapshots });
    if (isInChild(job)) {
      this.#restoreTimers = creditTimers(load);
      this.#cancelAtExit = runAtExit(() =>
        withoutMocks(() => (atDeath.update(), sendCoverage(load))),
      );
    }
    this.#hearers = [
      // `declarations` and `setUp` only note what a file declares. `progress` asks `declarations` about each hook.
      declarations,
      setUp,
      // `exits` reads the assertions, and may add an error to a test that has ended.
      assertions,
      this.exits,
      // The remaining parts tell the parent. `progress` follows `exits`, which needs an ending test to count as running.
      snapshots,
      this.#progress,
      this.results,
    ];
    this.#theirs = environment.handleTestEvent?.bind(environment) as Handler | undefined;
    this.#restoreHandler = patch(environment, 'handleTestEvent', this.#handle);
  }

  stop(): void {
    this.#progress.stop();
    this.#assertions.stop();
    this.#cancelAtExit?.();
    const { job, ownership } = this.#load;
    ownership.tests = undefined;
    if (job.place === 'fresh') ownership.catchOutsideCircus();
    this.#restoreHandler();
  }

  readonly #handle: Handler = (event, state) => {
    if ('test' in event && this.#foreign.has(event.test)) return;
    const both = (): void | Promise<void> => {
      if (this.#theirs && STARTS.has(event.name)) {
        return Promise.resolve(this.#theirs(event, state)).then(() => this.#ours(event, state));
      }
      this.#ours(event, state);
      return this.#theirs?.(event, state);
    };
    const waiting = this.#lateWork?.onEvent(event);
    return waiting ? waiting.then(both) : both();
  };

  #ours(event: Circus.Event, state: Circus.State): void {
    if (event.name === 'setup') this.#restoreTimers?.();
    const arranged = event.name === 'run_start' && this.#select(state);
    if (event.name === 'run_describe_start' && this.#load.job.purpose === 'repetition')
      Reflect.deleteProperty(this.#load.sandbox, GLOBALS.retries);
    for (const hearer of this.#hearers) hearer.onEvent(event, state);
    // This comes after `progress` has wrapped the concurrent tests, so that a test's origin covers that wrapper too.
    if (arranged) this.#followLateWork(state, arranged);
  }

  #select(state: Circus.State): Arranged {
    const { job, file, link, probe, sandbox, transformer, declarations, handlers } = this.#load;
    const found = {
      snapshotPath: this.snapshots.path,
      leaves: this.#endLoading(),
      modules: [...transformer.modules],
    };
    const tree = { ...declarations.describe(state), ...found };
    const selection = link.ask({ type: 'select', tree });
    this.selection = selection;
    for (const title of file.first ? declarations.findEmptyBlocks() : []) {
      const text =
        `The block "${title}" in ${file.name} declared no test when the file was loaded without the block's env and execArgv, so it gets no process. ` +
        'If its tests depend on those, declare them with .skip in place of an `if`.';
      link.emit({ type: 'warning', text });
    }
    if (job.purpose === 'repetition') forgetRetries(state);
    if (selection.title) process.title = selection.title;
    const arranged = arrange(this.#load, state, declarations.followCases(selection));
    this.#foreign = arranged.foreign;
    this.snapshots.follow(arranged.isPartial);
    probe?.rememberSandbox(sandbox);
    if (handlers) handlers.isMarked = Boolean(selection.isMarked);
    return arranged;
  }

  #followLateWork(state: Circus.State, arranged: Arranged): void {
    const { job, file, ownership, selected, running, handlers } = this.#load;
    // When a shared worker runs a whole file, late work is tracked only for a `test.failing`, which must not pass because
    // an earlier test's work killed the process.
    const isStock = job.place !== 'fresh' && (!arranged.isPartial || isTrial(job));
    const mayDie = isInChild(job) && !isTrial(job) && [...selected.keys()].some((it) => it.failing);
    const isWaiting = isStock ? undefined : (): boolean => Boolean(this.#lateWork?.isWaiting);
    const lateErrors = new LateErrors(this.#load, isWaiting);
    this.#hearers.push(lateErrors);
    if (isStock && !mayDie) return;
    const origins = new TestOrigins(this.#load.origins, file, selected);
    // This part comes last, since it wraps a body that `exits` may have wrapped, and puts that same body back.
    this.#hearers.push(origins);
    ownership.tests = { state, origins, running, handlers, expectsExit: this.exits.isArmed };
    if (!isStock) ownership.start();
    const parts = {
      selection: this.selection as Selection,
      assertions: this.#assertions,
      lateErrors,
    };
    this.#lateWork = new LateWork(this.#load, parts, arranged);
  }
}
