import type { Test, TestEvents } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { TestWatcher } from 'jest-watcher';
import type { Changes } from './process/executor';
import type { Invocation } from './schedule/stage';

type Listener = (args: never) => unknown;

/** The runner that Jest loads for `runner: 'jest-isolated/runner'`. */
export default class IsolatedRunner {
  readonly supportsEventEmitters = true;

  readonly #globalConfig: Config.GlobalConfig;
  readonly #changes: Changes;
  readonly #listeners = new Set<{ name: keyof TestEvents; listener: Listener }>();

  constructor(globalConfig: Config.GlobalConfig, changes: Changes) {
    this.#globalConfig = globalConfig;
    this.#changes = changes;
  }

  on<Name extends keyof TestEvents>(
    name: Name,
    listener: (args: TestEvents[Name]) => unknown,
  ): () => void {
    const entry = { name, listener };
    this.#listeners.add(entry);
    return () => void this.#listeners.delete(entry);
  }

  async runTests(tests: Test[], watcher: TestWatcher, options: { serial: boolean }): Promise<void> {
    const emit: Invocation['emit'] = async (name, args) => {
      for (const entry of this.#listeners) {
        if (entry.name === name) await entry.listener(args as never);
      }
    };
    const invocation = {
      tests,
      emit,
      watcher,
      isSmall: options.serial,
      globalConfig: this.#globalConfig,
      changes: this.#changes,
    };
    // Jest puts all that a linked runner loads up front through the project's transforms.
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    const { withoutStack } = require('./options/checks') as typeof import('./options/checks');
    await this.start(invocation).catch((error: unknown) => {
      throw withoutStack(error);
    });
  }

  /** @internal */
  protected start(invocation: Invocation): Promise<void> {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    const { start } = require('./schedule/start') as typeof import('./schedule/start');
    return start(invocation);
  }
}
