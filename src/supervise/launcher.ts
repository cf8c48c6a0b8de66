import { type ForkOptions, spawn, type SpawnOptions, type StdioOptions } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import type { Config } from '@jest/types';
import type { Variables } from '../system/variables';
import { jestPackage, pathsForChild } from '../jest/packages';
import { startWorker, type Worker } from './jest-worker';
import type { Boot, Launch } from '../protocol/job';
import { applyVariables, askForTrace } from '../system/variables';
import { Child } from './child';
import { CodeStore, kindOf } from '../fast/code-store';
import type { Guard } from './guard';
import { IS_WINDOWS, OWNER_VARIABLE } from '../family/family';

export interface SharedWorker {
  child: Child;
  worker: Worker;
}

const MAIN = require.resolve('../child/main');

/** Inherited from a run whose test started this one, these would describe that run. */
const NOT_INHERITED: Variables = {
  JEST_ISOLATED: null,
  JEST_ISOLATED_GROUP: null,
  JEST_ISOLATED_OPTIONS: null,
};

/** Starts processes with what a Jest worker would inherit. Throws if the system refuses at once. */
export class Launcher {
  readonly #guard: Guard;
  readonly #globalConfig: Config.GlobalConfig;
  /** Of any one project, for its cache settings. */
  readonly #config: Config.ProjectConfig;
  readonly #stores = new Map<string, CodeStore>();
  // Taken now, after `globalSetup` and before a test in Jest's own process can change them.
  readonly #cwd = process.cwd();
  readonly #env = { ...process.env };

  constructor(guard: Guard, globalConfig: Config.GlobalConfig, config: Config.ProjectConfig) {
    this.#guard = guard;
    this.#globalConfig = globalConfig;
    this.#config = config;
    applyVariables(this.#env, NOT_INHERITED);
    if (jestPackage('chalk').supportsColor) this.#env.FORCE_COLOR ||= '1';
  }

  startFresh(launch: Launch, identity: Variables, warmUp?: string[]): Child {
    const { execPath = process.execPath } = launch;
    const tag = this.#guard.nextTag();
    const execArgv = [...nodeFlags(), ...launch.execArgv];
    const options = this.#options(tag, { ...launch.env, ...identity });
    const stdio: StdioOptions = ['ignore', 'pipe', 'pipe', 'pipe'];
    const child = new Child(
      spawn(execPath, [...execArgv, MAIN], { ...options, stdio }),
      tag,
      this.#guard,
    );
    return this.#boot(child, 'fresh', { ...options, execPath, execArgv }, warmUp);
  }

  startWorker(identity: Variables, loadsTransformer: boolean): SharedWorker {
    const tag = this.#guard.nextTag();
    // Only a process in Jest's session can open its terminal, and Node makes a group only with a session.
    const sharesGroup = hasTerminal();
    const options = { ...this.#options(tag, identity), execArgv: nodeFlags() };
    options.detached &&= !sharesGroup;
    const started = startWorker({ ...options, stdio: ['pipe', 'pipe', 'pipe', 'pipe', 'ipc'] });
    const child = new Child(started.process, tag, this.#guard, sharesGroup);
    return {
      worker: started.worker,
      child: this.#boot(child, loadsTransformer ? 'transforming' : 'worker', options),
    };
  }

  /** Comes after the spawn, so that the store is checked while Node starts. */
  #boot(child: Child, role: string, options: ForkOptions, warmUp?: string[]): Child {
    const kind = kindOf(options, [role, this.#config.testEnvironment]);
    const store = kind ? this.#storeFor(kind) : undefined;
    child.onCode = (code): void => store?.accept(code);
    child.send({ jest: pathsForChild(), code: store?.index, warmUp } satisfies Boot);
    return child;
  }

  #storeFor(kind: string): CodeStore {
    const { collectCoverage, coverageProvider } = this.#globalConfig;
    const store =
      this.#stores.get(kind) ??
      new CodeStore(this.#config.cacheDirectory, kind, {
        reuse: this.#config.cache,
        inSandbox: !(collectCoverage && coverageProvider === 'v8'),
      });
    this.#stores.set(kind, store);
    return store;
  }

  #options(tag: string, changes: Variables): SpawnOptions {
    const env = { ...this.#env };
    // Tags add up, so that the outer run finds the processes of a run within it.
    applyVariables(env, { ...changes, [OWNER_VARIABLE]: (env[OWNER_VARIABLE] ?? '') + tag });
    if (!IS_WINDOWS) askForTrace(env);
    // On Windows, `detached` would free the child from the job object that ends it with Jest.
    return { cwd: this.#cwd, env, detached: !IS_WINDOWS, windowsHide: true };
  }
}

function nodeFlags(): string[] {
  return process.execArgv.filter((flag) => !/^--(debug|inspect)/.test(flag));
}

function hasTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', 'r'));
    return !IS_WINDOWS;
  } catch {
    return false;
  }
}
