import { spawn, type SpawnOptions } from 'node:child_process';
import type { Variables } from '../mark/types';
import { jestPackage, pathsForChild } from '../jest/packages';
import { startWorker, type Worker } from '../jest/parent/worker';
import type { Boot, Launch } from '../protocol/job';
import { applyVariables } from '../protocol/variables';
import { Child } from './child';
import type { Guard } from './guard';
import { IS_WINDOWS, OWNER_VARIABLE } from './kill';

export interface SharedWorker {
  child: Child;
  worker: Worker;
}

/** Inherited from a run whose test started this one, these would describe that run. */
const NOT_INHERITED: Variables = {
  JEST_ISOLATED: null,
  JEST_ISOLATED_GROUP: null,
  JEST_ISOLATED_OPTIONS: null,
};

/** Starts processes with what a Jest worker would inherit. Throws if the system refuses at once. */
export class Launcher {
  readonly #guard: Guard;
  // Taken now, after `globalSetup` and before a test in Jest's own process can change them.
  readonly #cwd = process.cwd();
  readonly #env = { ...process.env };

  constructor(guard: Guard) {
    this.#guard = guard;
    applyVariables(this.#env, NOT_INHERITED);
    if (jestPackage('chalk').supportsColor) this.#env.FORCE_COLOR ||= '1';
  }

  startFresh({ execPath = process.execPath, execArgv, env }: Launch, identity: Variables): Child {
    const tag = this.#guard.nextTag();
    const args = [...nodeFlags(), ...execArgv, require.resolve('../child/main')];
    const spawned = spawn(execPath, args, {
      ...this.#options(tag, { ...env, ...identity }),
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    });
    const child = new Child(spawned, tag, this.#guard);
    child.send(this.#boot());
    return child;
  }

  startWorker(identity: Variables, gracefulExitTimeout?: number): SharedWorker {
    const tag = this.#guard.nextTag();
    const { worker, process } = startWorker(
      {
        ...this.#options(tag, identity),
        execArgv: nodeFlags(),
        stdio: ['ignore', 'pipe', 'pipe', 'pipe', 'ipc'],
      },
      this.#boot(),
      gracefulExitTimeout,
    );
    return { worker, child: new Child(process, tag, this.#guard) };
  }

  #boot(): Boot {
    return { jest: pathsForChild() };
  }

  #options(tag: string, changes: Variables): SpawnOptions {
    const env = { ...this.#env };
    // Tags add up, so that the outer run finds the processes of a run within it.
    applyVariables(env, { ...changes, [OWNER_VARIABLE]: (env[OWNER_VARIABLE] ?? '') + tag });
    // On Windows, `detached` would free the child from the job object that ends it with Jest.
    return { cwd: this.#cwd, env, detached: !IS_WINDOWS, windowsHide: true };
  }
}

function nodeFlags(): string[] {
  const inherited = process.execArgv.filter((flag) => !/^--(debug|inspect)/.test(flag));
  return IS_WINDOWS ? inherited : ['--trace-sigint', ...inherited];
}
