import { spawn, type SpawnOptions } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { createFamily, type Family } from '../family/family';
import { IS_WINDOWS } from '../system/platform';
import type { FastRun } from '../fast';
import { jestPackage, pathsForChild } from '../jest/packages';
import { isFirstTime } from '../jest/warn';
import type { Boot, Launch } from '../protocol/job';
import { applyVariables, askForTrace, type Variables } from '../system/variables';
import { Child } from './child';
import type { Guard } from './guard';
import { startWorker, type Worker } from './jest-worker';

export interface WorkerChild {
  child: Child;
  worker: Worker;
}

type Store = ReturnType<FastRun['codeFor']>;

const MAIN = require.resolve('../child/main');

/** Starts processes with what a Jest worker would inherit. Throws if the system refuses at once. */
export class Launcher {
  readonly #guard: Guard;
  readonly #run: object;
  readonly #fast?: FastRun;
  readonly #stores = new WeakMap<Child, Store>();
  // Taken now, after `globalSetup` and before a test in Jest's own process can change them.
  readonly #cwd = process.cwd();
  readonly #env = { ...process.env };
  /** Only a process in Jest's session can open its terminal, and Node makes a group only with a session. */
  readonly #hasTerminal = hasTerminal();

  /** `run` is any object that stands for the run. */
  constructor(guard: Guard, run: object, fast?: FastRun) {
    this.#run = run;
    this.#guard = guard;
    this.#fast = fast;
    if (jestPackage('chalk').supportsColor) this.#env.FORCE_COLOR ||= '1';
  }

  /** `warmUp` lists modules for it to load while it waits for its job. */
  startFresh(launch: Launch, identity: Variables, warmUp?: string[], main = MAIN): Child {
    const { execPath = process.execPath } = launch;
    const family = createFamily(this.#guard.registry);
    const options = this.#options(family, { ...launch.env, ...identity });
    const execArgv = [...options.execArgv, ...launch.execArgv];
    const started = spawn(execPath, [...execArgv, main], {
      ...options,
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    });
    const store = this.#fast?.codeFor('fresh', { ...options, execPath, execArgv });
    return this.#boot(new Child(started, family), store, warmUp);
  }

  /** Takes on a process that is a copy of another. Gives what it would boot with now. */
  adopt(copy: Child, original: Child): Boot {
    return this.#watch(copy, this.#stores.get(original));
  }

  startWorker(identity: Variables, loadsTransformer: boolean): WorkerChild {
    const family = createFamily(this.#guard.registry);
    const options = this.#options(family, identity);
    const detached = options.detached && !this.#hasTerminal;
    const started = startWorker({
      ...options,
      detached,
      stdio: ['pipe', 'pipe', 'pipe', 'pipe', 'ipc'],
    });
    const child = new Child(started.process, family, !detached);
    const store = this.#fast?.codeFor(loadsTransformer ? 'transforming' : 'worker', options);
    return { worker: started.worker, child: this.#boot(child, store) };
  }

  /** Comes after the spawn, so that the code cache is checked while Node starts. */
  #boot(child: Child, store: Store, warmUp?: string[]): Child {
    child.send(this.#watch(child, store, warmUp));
    return child;
  }

  #watch(child: Child, store: Store, warmUp?: string[]): Boot {
    this.#guard.watch(child);
    this.#stores.set(child, store);
    child.on('node-warning', (key, text) => {
      if (isFirstTime(key, this.#run)) process.stderr.write(text);
    });
    child.on('message', (message) => {
      if (message.type === 'code') store?.accept(message.code);
      if (message.type === 'exit-code') process.exitCode = message.code;
    });
    return { jest: pathsForChild(), fast: this.#fast && { code: store?.index, warmUp } };
  }

  #options(family: Family, changes: Variables): SpawnOptions & { execArgv: string[] } {
    const env = { ...this.#env };
    applyVariables(env, { ...changes, ...family.tagIn(env) });
    if (!IS_WINDOWS) askForTrace(env);
    const execArgv = process.execArgv.filter((flag) => !/^--(debug|inspect)/.test(flag));
    // On Windows, `detached` would free the child from the job object that ends it with Jest.
    return { cwd: this.#cwd, env, execArgv, detached: !IS_WINDOWS, windowsHide: true };
  }
}

function hasTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', 'r'));
    return true;
  } catch {
    return false;
  }
}
