import { type ChildProcess, spawn } from 'node:child_process';
import { createProcessTree } from '../../execute/process-tree/create';
import { Registry } from '../../execute/process-tree/registry';
import type { ProcessTree } from '../../execute/process-tree/tree';
import { IS_WINDOWS } from '../../shared/system/platform';
import { applyVariables, type Variables } from '../../shared/system/variables';

/** Starts the host program's subprocesses, which end with that program, together with all that they have started. */
export class Children {
  readonly #registry: Registry;
  readonly #tree: ProcessTree;

  /** `reaper` is the source of the reaper, since this package may not be installed on the host yet. */
  constructor(reaper: string) {
    this.#registry = new Registry(['--title=jest-isolated-reaper', '-e', reaper]);
    this.#tree = createProcessTree(this.#registry);
  }

  /** Starts a shell command, which prints to stderr alone, since stdout carries the messages. */
  startCommand(command: string, cwd: string, variables: Variables): ChildProcess {
    const env = { ...process.env };
    applyVariables(env, { ...variables, ...this.#tree.tagIn(env) });
    return this.#add(
      spawn(command, { cwd, env, shell: true, detached: !IS_WINDOWS, stdio: ['ignore', 2, 2] }),
    );
  }

  /** Starts the agent. A later kill ends the agent alone, and leaves the agent's children to the agent's reaper. */
  startAgent(args: string[], cwd: string): ChildProcess {
    return this.#add(
      spawn(process.execPath, args, { cwd, detached: !IS_WINDOWS, stdio: ['pipe', 'pipe', 2] }),
      true,
    );
  }

  killAll(): void {
    this.#registry.sweep();
  }

  #add(child: ChildProcess, isAlone?: boolean): ChildProcess {
    const { pid } = child;
    if (pid === undefined) return child;
    this.#tree.adopt(pid, isAlone);
    return child.once('exit', () => this.#tree.onEnd?.(pid));
  }
}
