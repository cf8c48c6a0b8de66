import type { JestEnvironment } from '@jest/environment';
import type { AssertionResult, TestResult } from '@jest/test-result';
import type { Config } from '@jest/types';
import type Runtime from 'jest-runtime';
import { jestHasChanged } from '../../shared/jest/internals';
import { parseBlockArguments, parseMarkArguments } from '../../shared/mark/parse';
import type { Bridge } from '../../shared/mark/types';
import type { FileEnd } from '../../shared/protocol/events';
import { isInChild, type Selection } from '../../shared/protocol/job';
import { Handlers } from '../errors/handlers';
import { SetUp } from '../errors/set-up';
import type { ExpectedExits } from '../exits/expected-exit';
import { hideOwnFrames } from '../process/frames';
import { watchLoading } from '../process/handles';
import { forgetSandbox, rememberSandbox, withoutMocks } from '../process/mocks';
import { OnceCalls } from '../process/once';
import { shieldExit } from '../process/real-process';
import { Declarations } from '../tests/declarations';
import type { RawConsole } from './console';
import { CircusListener } from './listener';
import type { CircusLoad, Load } from './load';
import { resolverFor } from './resolver';

type Report = (name: string, args: [path: string, result: AssertionResult]) => void;
type Arguments = [Config.GlobalConfig, Config.ProjectConfig, JestEnvironment, Runtime, string];
export type RunCircus = (...args: [...Arguments, Report]) => Promise<TestResult>;

type Inside = Pick<CircusLoad, 'declarations' | 'console' | 'handlers'> & { exits?: ExpectedExits };

const BRIDGE = Symbol.for('jest-isolated.bridge');

export class CircusAdapter {
  ending: Omit<FileEnd, 'result'> = { tests: [] };
  selection?: Selection;

  readonly cleanUps: (() => void)[] = [];
  readonly #load: Load;
  readonly #once: OnceCalls;
  readonly #endLoading = watchLoading();
  /** The objects that hold the sandbox. They are dropped when circus returns, or `--detectLeaks` would see a leak. */
  #inside?: Inside;
  readonly #setUp: SetUp;

  constructor(load: Load) {
    this.#load = load;
    this.#once = new OnceCalls(load.link);
    this.#setUp = new SetUp(load);
  }

  installBridge(environment: JestEnvironment, console?: RawConsole): void {
    const declarations = new Declarations(this.#load.file);
    if (isInChild(this.#load.job)) rememberSandbox(environment.global);
    const { process } = environment.global;
    const handlers = console && new Handlers(process, this.#load.origins, this.#setUp);
    this.#inside = { declarations, console, handlers };
    const bridge: Bridge = {
      attach: () => void (declarations.loadsPackage = true),
      parse: parseMarkArguments,
      register: (...args) => declarations.register(...args),
      markBlock: (args) => declarations.markBlock(parseBlockArguments(args)),
      enter: (marked) => declarations.enter(marked),
      expectExit: (options) => {
        const exits = this.#inside?.exits;
        if (!exits) throw new Error('expectExit() must be called in a test or its beforeEach.');
        withoutMocks(() => exits.arm(options));
      },
      once: (key, produce) => this.#once.call(key, produce),
    };
    Object.defineProperty(environment.global, BRIDGE, { value: bridge, configurable: true });
  }

  wrap(circus: RunCircus): RunCircus {
    return async (globalConfig, config, environment, runtime, testPath) => {
      const inside = this.#inside ?? jestHasChanged('its runner has made an environment unseen');
      const sandbox = environment.global;
      const tests = { selected: new Map(), running: new Map() };
      const load = { ...this.#load, ...inside, ...tests, runtime, environment, sandbox };
      hideOwnFrames(Error);
      hideOwnFrames(sandbox.Error);
      const resolver = await resolverFor(load);
      load.fast?.takeShortcuts({ runtime, environment, resolver, config, globalConfig });
      const listener = new CircusListener(load, this.#setUp, this.#endLoading);
      const { results, exits, snapshots } = listener;
      inside.exits = exits;
      if (isInChild(load.job)) shieldExit(sandbox.process, Boolean(inside.console));
      load.watcher?.onCircus({ ...load, snapshots });
      const report: Report = (name, [, it]) => name === 'test-case-result' && results.report(it);
      try {
        const result = await circus(globalConfig, config, environment, runtime, testPath, report);
        this.ending = results.conclude(result);
        return result;
      } finally {
        listener.stop();
        this.selection = listener.selection;
        Reflect.deleteProperty(sandbox, BRIDGE);
        this.#inside = undefined;
        forgetSandbox();
      }
    };
  }

  close(): void {
    this.#endLoading();
    this.#once.close();
    for (const cleanUp of this.cleanUps.splice(0)) cleanUp();
  }
}
