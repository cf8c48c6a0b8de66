import { type ChildProcess, spawn, type SpawnOptions } from 'node:child_process';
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

  start(command: string, args: string[], options: SpawnOptions): ChildProcess {
    const owner = (process.env.JEST_ISOLATED_OWNER ?? '') + this.#tag;
    const env = { ...process.env, JEST_ISOLATED_OWNER: owner };
    const child = spawn(command, args, { ...options, env, detached: true });
    if (child.pid === undefined) return child;
    const member = { pid: child.pid, birth: system.birthOf?.(child.pid) };
    this.#members.push(member);
    // From then on, a process with its number is a stranger.
    return child.once('exit', () => (member.birth = 'gone'));
  }

  killAll(): void {
    if (this.#members.length > 0) sweep({ members: this.#members, tag: this.#tag });
  }
}
