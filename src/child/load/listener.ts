import type { JestEnvironment } from '@jest/environment';
import type { Circus } from '@jest/types';
import type Runtime from 'jest-runtime';
import { forgetRetries, GLOBALS } from '../../shared/jest/internals';
import type { Tree } from '../../shared/protocol/events';
import { isInChild, isTrial, type Selection } from '../../shared/protocol/job';
import { patch } from '../../shared/system/patch';
import type { Handlers } from '../errors/handlers';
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
import type { Declarations } from '../tests/declarations';
import { Progress } from '../tests/progress';
import type { Results } from '../tests/results';
import type { RawConsole } from './console';
import { takeCoverage } from './coverage';
import type { Load } from './load';
import { creditTimers } from './timers';
import type { TransformerHook } from './transformer';

type Handler = (event: Circus.Event, state: Circus.State) => void | Promise<void>;

interface Hearer {
  onEvent(event: Circus.Event, state: Circus.State): void;
}

interface Parts {
  environment: JestEnvironment;
  runtime: Runtime;
  transformer: TransformerHook;
  declarations: Declarations;
  results: Results;
  console?: RawConsole;
  handlers?: Handlers;
  setUp?: SetUp;
  endLoading: () => Tree['leaves'];
}

/** The circus events that start a time limit. The limit starts only after a custom environment has handled the event. */
const STARTS = new Set(['run_start', 'hook_start', 'test_fn_start']);

/** Receives circus's events through the environment's `handleTestEvent`, so the user needs no set-up file. */
export class CircusListener {
  readonly exits: ExpectedExits;
  readonly snapshots: Snapshots;
  isMarked = false;

  readonly #load: Load;
  readonly #parts: Parts;
  readonly #sandbox: typeof globalThis;
  readonly #progress: Progress;
  readonly #restoreTimers?: () => void;
  readonly #theirs?: Handler;
  readonly #restoreHandler: () => void;
  readonly #assertions: Assertions;
  readonly #cancelAtExit?: () => void;
  /** The tests of other jobs that are still in circus's tree, of which no part hears. */
  #foreign = new Set<unknown>();
  /** The parts that hear each of circus's events, in turn. */
  readonly #hearers: (Hearer | undefined)[];
  #lateWork?: LateWork;

  constructor(load: Load, parts: Parts) {
    const { job, file, link } = (this.#load = load);
    const { environment, declarations, transformer } = (this.#parts = parts);
    this.#sandbox = environment.global;
    const progress = (this.#progress = new Progress(load, this.#sandbox, declarations));
    this.snapshots = new Snapshots({ link, progress, isTrial: isTrial(job) }, file);
    if (isInChild(job))
      this.#restoreTimers = creditTimers(this.#sandbox, link, () => transformer.waited);
    const { running } = progress;
    const sendCoverage = (): void => {
      if (job.globalConfig.collectCoverage)
        link.emit({ type: 'coverage', coverage: takeCoverage(parts.runtime, job.globalConfig) });
    };
    const atDeath = new FailuresAtDeath(load, running, () => this.#lateWork);
    const assertions = (this.#assertions = new Assertions(load, {
      sandbox: this.#sandbox,
      mayExit: () => transformer.namesExpectExit,
      onChange: atDeath.update,
    }));
    this.exits = new ExpectedExits(load, {
      running,
      sendCoverage,
      assertions,
      atDeath,
      snapshots: this.snapshots,
      console: parts.console,
    });
    if (isInChild(job))
      this.#cancelAtExit = runAtExit(() => (atDeath.update(), withoutMocks(sendCoverage)));
    this.#hearers = [
      // These two only note what a file declares. `progress` asks the first about each hook.
      declarations,
      parts.setUp,
      // `exits` reads the assertions, and may add an error to a test that has ended.
      assertions,
      this.exits,
      // These three tell the parent. `progress` follows `exits`, which needs an ending test to count as running.
      this.snapshots,
      progress,
      parts.results,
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
    if (event.name === 'run_start') this.#select(state);
    if (event.name === 'run_describe_start' && this.#load.job.purpose === 'repetition')
      Reflect.deleteProperty(this.#sandbox, GLOBALS.retries);
    for (const hearer of this.#hearers) hearer?.onEvent(event, state);
  }

  #select(state: Circus.State): void {
    const { job, file, link, probe } = this.#load;
    const { runtime, transformer, declarations, results, endLoading } = this.#parts;
    const snapshots = this.snapshots;
    const found = {
      snapshotPath: snapshots.path,
      leaves: endLoading(),
      modules: [...transformer.modules],
    };
    const selection = link.ask({
      type: 'select',
      tree: { ...declarations.describe(state), ...found },
    });
    for (const title of file.first ? declarations.findEmptyBlocks() : []) {
      const text =
        `The block "${title}" in ${file.name} declared no test when the file was loaded without the block's env and execArgv, so it gets no process. ` +
        'If its tests depend on those, declare them with .skip in place of an `if`.';
      link.emit({ type: 'warning', text });
    }
    if (job.purpose === 'repetition') forgetRetries(state);
    if (selection.title) process.title = selection.title;
    const arranged = arrange(state, declarations, declarations.followCases(selection));
    this.#foreign = arranged.foreign;
    this.#progress.follow(arranged.selected, state);
    results.follow(arranged, state);
    snapshots.follow(arranged.isPartial, runtime, transformer.snapshotLibraries);
    probe?.rememberSandbox(this.#sandbox);
    this.isMarked = Boolean(selection.isMarked);
    if (this.#parts.handlers) this.#parts.handlers.isMarked = this.isMarked;
    this.#followLateWork(state, arranged, selection);
  }

  #followLateWork(state: Circus.State, arranged: Arranged, selection: Selection): void {
    const { job, file, link, ownership } = this.#load;
    const { environment, runtime, transformer, declarations } = this.#parts;
    const { selected, isPartial } = arranged;
    const { running } = this.#progress;
    // When a shared worker runs a whole file, late work is tracked only for a `test.failing`, which must not pass because
    // an earlier test's work killed the process.
    const isStock = job.place !== 'fresh' && (!isPartial || isTrial(job));
    const mayDie = isInChild(job) && !isTrial(job) && [...selected.keys()].some((it) => it.failing);
    const isWaiting = isStock ? undefined : (): boolean => Boolean(this.#lateWork?.isWaiting);
    const lateErrors = new LateErrors(link, state, selected, isWaiting);
    this.#hearers.push(lateErrors);
    if (isStock && !mayDie) return;
    const origins = new TestOrigins(this.#load.origins, file, selected);
    // This part comes last, since it wraps a body that `exits` may have wrapped, and puts that same body back.
    this.#hearers.push(origins);
    ownership.tests = {
      state,
      origins,
      running,
      handlers: this.#parts.handlers,
      expectsExit: this.exits.isArmed,
    };
    if (!isStock) ownership.start();
    const parts = {
      ...selection,
      runtime,
      environment,
      running,
      assertions: this.#assertions,
      hooks: declarations.hooks,
      codes: transformer.codes,

      isMarked: this.isMarked,
      mayExit: () => transformer.namesExpectExit,
      onFailure: lateErrors.report.bind(lateErrors),
    };
    this.#load.isGuess = selection.isGuess;
    this.#lateWork = new LateWork(this.#load, parts, arranged);
  }
}
