import { spawn, type SpawnOptions } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { jestPackage, pathsForChild } from '../../shared/jest/packages';
import { jestVersion } from '../../shared/jest/version';
import type { Warnings } from '../../shared/jest/warn';
import type { CodeIndex } from '../../shared/protocol/code-cache';
import type { Boot, Launch } from '../../shared/protocol/job';
import { failRun } from '../../shared/system/exit-code';
import { tryOr } from '../../shared/system/fallback';
import { IS_WINDOWS } from '../../shared/system/platform';
import {
  applyVariables,
  askForTrace,
  mergeVariables,
  type Variables,
} from '../../shared/system/variables';
import type { FastRun } from '../fast/fast-run';
import { createProcessTree } from '../process-tree/create';
import type { ProcessTree } from '../process-tree/tree';
import { Child } from './child';
import type { Guard } from './guard';
import { startWorker, type Worker } from './jest-worker';

export interface WorkerChild {
  child: Child;
  worker: Worker;
}

type Store = ReturnType<FastRun['codeFor']>;

const MAIN = require.resolve('../../child/main');
/** The control thread's pipe must come last in a child's `stdio`, to be at `CONTROL_FD`. */
const CONTROL_PIPE = IS_WINDOWS ? (['overlapped'] as const) : [];

/** Starts children with the flags and variables that a Jest worker would inherit. Throws if the system refuses at once. */
export class Launcher {
  readonly #guard: Guard;
  readonly #warnings: Warnings;
  readonly #common: Boot;
  readonly #fast?: FastRun;
  readonly #stores = new WeakMap<Child, Store>();
  // The directory and environment are saved after `globalSetup`, and before a test in Jest's process can change them.
  readonly #cwd = process.cwd();
  #env = readVariables();

  /** Whether Jest has a terminal. If so, workers are not detached, since a new session could not open that terminal. */
  readonly #hasTerminal = tryOr(false, () => {
    closeSync(openSync('/dev/tty', 'r'));
    return true;
  });

  constructor(guard: Guard, warnings: Warnings, crashStacks: boolean, fast?: FastRun) {
    this.#warnings = warnings;
    this.#guard = guard;
    this.#common = { jest: pathsForChild(), jestVersion: jestVersion(), crashStacks };
    this.#fast = fast;
  }

  /** Call this after `globalSetup` has run again. */
  rereadVariables(): void {
    this.#env = readVariables();
  }

  /** Starts a fresh process. `warmUp` lists modules for the process to load while it waits for its job. */
  startFresh(launch: Launch, identity: Variables, warmUp?: string[], main = MAIN): Child {
    const { execPath = process.execPath } = launch;
    const tree = createProcessTree(this.#guard.registry);
    const options = this.#options(tree, mergeVariables(launch.env, identity));
    const execArgv = [...options.execArgv, ...launch.execArgv];
    const started = spawn(execPath, [...execArgv, main], {
      ...options,
      // On Windows, `windowsHide` gives the child its own console, so that the terminal's Ctrl-C does not reach the child.
      windowsHide: true,
      stdio: ['pipe', 'pipe', 'pipe', 'pipe', 'ignore', ...CONTROL_PIPE],
    });
    const store = this.#fast?.codeFor('fresh', { ...options, execPath, execArgv });
    // On Windows the child must unset the variables that a mark removes, since Node adds PATH and others back on spawn.
    const removed = Object.keys(launch.env).filter((it) => IS_WINDOWS && launch.env[it] === null);
    return this.#boot(new Child(started, tree), store, { warmUp, removed });
  }

  /** Supervises a fork like a spawned child. Returns the index of its code cache. */
  adopt(copy: Child, original: Child): CodeIndex | undefined {
    this.#watch(copy, this.#stores.get(original));
    return this.#stores.get(original)?.index;
  }

  startWorker(identity: Variables, loadsTransformer: boolean): WorkerChild {
    const tree = createProcessTree(this.#guard.registry);
    const options = this.#options(tree, identity);
    const detached = options.detached && !this.#hasTerminal;
    const started = startWorker({
      ...options,
      detached,
      stdio: ['pipe', 'pipe', 'pipe', 'pipe', 'ipc', ...CONTROL_PIPE],
    });
    const child = new Child(started.process, tree, !detached);
    const store = this.#fast?.codeFor(loadsTransformer ? 'transforming' : 'worker', options);
    return { worker: started.worker, child: this.#boot(child, store) };
  }

  /** Sends a child its `Boot` message. This follows the spawn, so that the code cache is checked while Node starts. */
  #boot(child: Child, store: Store, own?: Pick<Boot, 'warmUp' | 'removed'>): Child {
    this.#watch(child, store);
    const fast = this.#fast && { code: store?.index };
    child.send({ ...this.#common, ...own, fast } satisfies Boot);
    return child;
  }

  #watch(child: Child, store: Store): void {
    this.#guard.watch(child);
    this.#stores.set(child, store);
    child.on('node-warning', (key, text) => {
      if (this.#warnings.isNew(key)) process.stderr.write(text);
    });
    child.on('message', (message) => {
      if (message.type === 'code') store?.accept(message.code);
      if (message.type === 'exit-code') failRun(message.code);
    });
  }

  #options(tree: ProcessTree, changes: Variables): SpawnOptions & { execArgv: string[] } {
    const env = { ...this.#env };
    applyVariables(env, mergeVariables(changes, tree.tagIn(env)));
    if (!IS_WINDOWS) askForTrace(env);
    const execArgv = process.execArgv.filter((flag) => !/^--(debug|inspect)/.test(flag));
    // On Windows, `detached` would free the child from the job object that ends it with Jest.
    return { cwd: this.#cwd, env, execArgv, detached: !IS_WINDOWS };
  }
}

function readVariables(): NodeJS.ProcessEnv {
  const env = { ...process.env };
  if (jestPackage('chalk').supportsColor) env.FORCE_COLOR ||= '1';
  return env;
}
