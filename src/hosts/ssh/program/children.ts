import { type ChildProcess, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { noteOlderProcesses } from '../../../family/linux';
import { type Member, sweep, system } from '../../../family/sweep';

/** Starts the host program's subprocesses, and can end them with all that they have started. */
export class Children {
  readonly #tag = `${randomUUID()}/`;
  readonly #members: Member[] = [];

  constructor() {
    noteOlderProcesses();
  }

  /** Starts a shell command, which prints to stderr alone, since stdout carries the messages. */
  startCommand(command: string, cwd: string): ChildProcess {
    const owner = (process.env.JEST_ISOLATED_OWNER ?? '') + this.#tag;
    const env = { ...process.env, JEST_ISOLATED_OWNER: owner };
    return this.#add(
      spawn(command, { cwd, env, shell: true, detached: true, stdio: ['ignore', 2, 2] }),
    );
  }

  /** Only the agent itself is ever killed. Its reaper knows of processes that no sweep here would find. */
  startAgent(args: string[], cwd: string): ChildProcess {
    return this.#add(
      spawn(process.execPath, args, { cwd, detached: true, stdio: ['pipe', 'pipe', 2] }),
      true,
    );
  }

  killAll(): void {
    if (this.#members.length > 0) sweep({ members: this.#members, tag: this.#tag });
  }

  #add(child: ChildProcess, isAlone?: boolean): ChildProcess {
    if (child.pid === undefined) return child;
    const member = { pid: child.pid, birth: system.birthOf?.(child.pid), isAlone };
    this.#members.push(member);
    // From then on, a process with its number is a stranger.
    return child.once('exit', () => (member.birth = 'gone'));
  }
}
