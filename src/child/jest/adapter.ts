import type { JestEnvironment } from '@jest/environment';
import type { AssertionResult, TestResult } from '@jest/test-result';
import type { Circus, Config } from '@jest/types';
import type Runtime from 'jest-runtime';
import { hideOwnFrames } from '../process/frames';
import { watchLoading } from '../process/handles';
import { OnceCalls } from '../process/once';
import { parseMarkArguments } from '../../mark/parse';
import type { Bridge } from '../../mark/types';
import type { FileEnd } from '../../protocol/events';
import type { ProjectSetup } from '../../protocol/job';
import { toPlain } from '../../protocol/plain';
import { jestPath } from '../../jest/packages';
import { arrange } from './arrange';
import { Declarations } from './declarations';
import { LateErrors } from './late-errors';
import { LateWork } from './late-work';
import type { Load } from './load-file';
import { Progress } from './progress';
import { resolverFor } from './resolver';
import { Results } from './results';
import { shareJestsResolutions, takeShortcuts } from '../../fast/shortcuts';
import { Snapshots } from './snapshots';
import { creditTimers } from './timers';
import type { TransformerHook } from './transformer';

export type Framework = (
  globalConfig: Config.GlobalConfig,
  config: Config.ProjectConfig,
  environment: JestEnvironment,
  runtime: Runtime,
  testPath: string,
  sendMessage: (name: string, args: [path: string, result: AssertionResult]) => void,
) => Promise<TestResult>;

const BRIDGE = Symbol.for('jest-isolated.bridge');

/** A custom environment goes first on these, so that its time is not charged to the step. */
const STARTS = new Set(['run_start', 'hook_start', 'test_fn_start']);

/** Stands between Jest's runner and circus for one load of a file. */
export class CircusAdapter {
  readonly #load: Load;
  readonly #transformer: TransformerHook;
  readonly #once: OnceCalls;
  readonly #endLoading = watchLoading();
  /** Dropped when circus returns: it reaches the sandbox, which `--detectLeaks` must see go. */
  #declarations?: Declarations;
  /** What is left of `leakTimeout` once the tests have ended. */
  timeLeft = 0;
  #ending: Omit<FileEnd, 'result'> = { tests: [] };

  constructor(load: Load, transformer: TransformerHook) {
    this.#load = load;
    this.#transformer = transformer;
    this.#once = new OnceCalls(load.link);
  }

  installBridge(environment: JestEnvironment): void {
    const declarations = (this.#declarations = new Declarations(this.#load.file));
    const bridge: Bridge = {
      attach: () => void (declarations.loadsPackage = true),
      parse: parseMarkArguments,
      register: (...args) => declarations.register(...args),
      enter: (marked) => declarations.enter(marked),
      once: (key, produce) => this.#once.call(key, produce),
    };
    Object.defineProperty(environment.global, BRIDGE, { value: bridge, configurable: true });
  }

  wrap(circus: Framework): Framework {
    return async (globalConfig, config, environment, runtime, testPath) => {
      const sandbox = environment.global;
      hideOwnFrames(Error);
      hideOwnFrames(sandbox.Error);
      const { cache } = this.#load;
      // A custom resolver may answer by anything, such as a mark's variables.
      if (cache && !config.resolver) {
        shareJestsResolutions(
          runtime,
          await resolverFor(this.#load.job, this.#load.job.projects[config.id] as ProjectSetup),
          config.id,
          cache,
        );
      }
      if (this.#load.job.host !== 'in-band') {
        takeShortcuts(runtime, environment, Boolean(globalConfig.randomize));
      }
      const results = new Results(this.#load.link);
      const util = runtime.requireInternalModule<never>(jestPath('jest-message-util'));
      results.useFormatter(util, config, globalConfig, testPath);
      const stopListening = this.#listen(environment, runtime, results);
      try {
        const result = await circus(
          globalConfig,
          config,
          environment,
          runtime,
          testPath,
          (name, [, payload]) => name === 'test-case-result' && results.report(payload),
        );
        this.#ending = results.conclude(result);
        return result;
      } finally {
        stopListening();
        Reflect.deleteProperty(sandbox, BRIDGE);
        this.#declarations = undefined;
      }
    };
  }

  finish({ coverage, v8Coverage, ...rest }: TestResult): FileEnd {
    return { ...this.#ending, result: { ...(toPlain(rest) as TestResult), coverage, v8Coverage } };
  }

  close(): void {
    this.#endLoading();
    this.#once.close();
  }

  /** Joins circus's events through the environment, which costs the user no set-up file. */
  #listen(environment: JestEnvironment, runtime: Runtime, results: Results): () => void {
    const { job, link, probe, work } = this.#load;
    const sandbox = environment.global as unknown as typeof globalThis;
    const declarations = this.#declarations as Declarations;
    const progress = new Progress(this.#load, sandbox, declarations);
    const snapshots = new Snapshots(
      { link, progress, isTrial: job.isTrial },
      this.#load.file.mayBePartial,
    );
    const restoreTimers = job.asksForTransforms
      ? creditTimers(sandbox, () => this.#transformer.waited)
      : undefined;
    let foreign = new Set<unknown>();
    let lateErrors: LateErrors | undefined;
    let lateWork: LateWork | undefined;
    let takeSuppressed = (): unknown[] => [];

    const select = (state: Circus.State): void => {
      const { modules } = this.#transformer;
      const tree = {
        ...declarations.describe(state),
        snapshotPath: snapshots.path,
        leaves: this.#endLoading(),
      };
      const selection = link.ask({ type: 'select', tree: { ...tree, modules: [...modules] } });
      if (selection.wantsTransforms) {
        link.emit({ type: 'transforms', transforms: this.#transformer.takeTransforms() });
      }
      if (selection.title) process.title = selection.title;
      const arranged = arrange(state, declarations, selection);
      foreign = arranged.foreign;
      progress.follow(arranged.selected, state);
      results.follow(arranged, state);
      snapshots.follow(arranged.isPartial, runtime, this.#transformer.snapshotLibraries);
      probe?.rememberSandbox(sandbox);
      // A whole file in a shared worker ends as it does in stock Jest.
      const waits = job.realProcess || (arranged.isPartial && !job.isTrial);
      lateErrors = new LateErrors(link, state, arranged.selected, waits);
      if (!waits) return;
      work.start();
      lateWork = new LateWork(this.#load, { runtime, environment, takeSuppressed }, arranged);
    };

    const ours = (event: Circus.Event, state: Circus.State): void => {
      if (event.name === 'setup') {
        restoreTimers?.();
        const { expect } = event.runtimeGlobals as unknown as {
          expect: { getState(): { suppressedErrors: unknown[] } };
        };
        takeSuppressed = (): unknown[] => expect.getState().suppressedErrors.splice(0);
      }
      if (event.name === 'run_start') select(state);
      declarations.onEvent(event, state);
      snapshots.onEvent(event);
      progress.onEvent(event, state);
      results.onEvent(event);
      lateErrors?.onEvent(event);
    };

    const descriptor = Object.getOwnPropertyDescriptor(environment, 'handleTestEvent');
    const theirs = environment.handleTestEvent?.bind(environment) as
      ((event: Circus.Event, state: Circus.State) => void | Promise<void>) | undefined;
    const both = (event: Circus.Event, state: Circus.State): void | Promise<void> => {
      if ('test' in event && foreign.has(event.test)) return;
      const waiting = lateWork?.onEvent(event);
      return waiting ? waiting.then(() => inOrder(event, state)) : inOrder(event, state);
    };
    const inOrder = (event: Circus.Event, state: Circus.State): void | Promise<void> => {
      if (theirs && STARTS.has(event.name)) {
        return Promise.resolve(theirs(event, state)).then(() => ours(event, state));
      }
      ours(event, state);
      return theirs?.(event, state);
    };
    Object.defineProperty(environment, 'handleTestEvent', { value: both, configurable: true });

    return () => {
      progress.stop();
      lateErrors?.stop();
      lateWork?.finish();
      this.timeLeft = lateWork?.timeLeft ?? 0;
      work.starter = 'teardown';
      if (descriptor) Object.defineProperty(environment, 'handleTestEvent', descriptor);
      else delete environment.handleTestEvent;
    };
  }
}
