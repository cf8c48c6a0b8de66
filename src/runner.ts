// Jest may put this file and its static imports through the project's transforms. So this file
// imports nothing up front, and keeps to syntax that any transform accepts.
import type { Test, TestEvents } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { TestWatcher } from 'jest-watcher';
import type { Changes, Invocation } from './run/run';

interface Subscription {
  name: keyof TestEvents;
  listener: (args: never) => unknown;
}

/**
 * The Jest runner that runs marked tests in fresh processes.
 *
 * @example
 * export default { runner: 'jest-isolated/runner' };
 */
export default class IsolatedRunner {
  declare readonly supportsEventEmitters: true;
  declare private readonly globalConfig: Config.GlobalConfig;
  declare private readonly changes: Changes;
  declare private subscriptions: Subscription[];

  constructor(globalConfig: Config.GlobalConfig, changes: Changes) {
    this.supportsEventEmitters = true;
    this.globalConfig = globalConfig;
    this.changes = changes;
    this.subscriptions = [];
  }

  on<Name extends keyof TestEvents>(
    name: Name,
    listener: (args: TestEvents[Name]) => unknown,
  ): () => void {
    const added = { name, listener };
    this.subscriptions.push(added);
    return () => void (this.subscriptions = this.subscriptions.filter((it) => it !== added));
  }

  runTests(tests: Test[], watcher: TestWatcher, options: { serial: boolean }): Promise<void> {
    const emit: Invocation['emit'] = (name, args) =>
      Promise.all(this.subscriptions.map((it) => it.name === name && it.listener(args as never)));
    const { start } = module.require('./run/start') as typeof import('./run/start');
    const { globalConfig, changes } = this;
    return start(globalConfig, { tests, changes, emit, watcher, wouldRunInBand: options.serial });
  }
}
