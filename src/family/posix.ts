import type { Leaving } from '../protocol/process-events';
import type { Variables } from '../system/variables';
import type { Family } from './family';
import type { Process } from './process';
import type { Registry } from './registry';
import {
  type Clues,
  killWithDescendants,
  type Member,
  restOfGroup,
  signalGroups,
  sweep,
  system,
} from './sweep';

/** Finds a family by its process groups, its parents and a tag in its environment. */
export class PosixFamily implements Family {
  readonly #registry: Registry;
  readonly #tag: string;
  readonly #members = new Map<number, Member>();
  /** These have been killed as idle subprocesses, and may take a moment to go. */
  readonly #idle = new Set<number>();

  constructor(registry: Registry) {
    this.#registry = registry;
    this.#tag = registry.nextTag();
  }

  /** Tags add up, so that a run finds the processes of a run within it. */
  tagIn({ JEST_ISOLATED_OWNER: outer = '' }: NodeJS.ProcessEnv): Variables {
    return { JEST_ISOLATED_OWNER: outer + this.#tag };
  }

  adopt(pid: number, isAlone?: boolean): void {
    this.#add({ pid, birth: system.birthOf?.(pid), isAlone });
  }

  onStart(pid: number): void {
    this.adopt(pid);
  }

  onEnd(pid: number): void {
    this.#remove(pid);
    for (const member of restOfGroup(pid)) this.#add(member);
  }

  signal(name: NodeJS.Signals): void {
    signalGroups(this.#clues(), name);
  }

  kill(child: Process): void {
    sweep(this.#clues());
    child.kill('SIGKILL');
  }

  /** Kills the idle subprocesses, with their descendants, so that no sweep names them. */
  beforeExit({ subprocesses }: Leaving): void {
    const pids = subprocesses.filter(({ isIdle }) => isIdle).map(({ pid }) => pid);
    for (const pid of killWithDescendants(this.#clues(), pids)) this.#idle.add(pid);
  }

  sweep(pid?: number): string[] {
    // From now on, a process with its number is a stranger.
    if (pid !== undefined) this.#add({ ...this.#members.get(pid), pid, birth: 'gone' });
    const killed = this.#members.size > 0 ? sweep(this.#clues(), this.#idle) : [];
    for (const member of this.#members.keys()) this.#remove(member);
    return killed;
  }

  #clues(): Clues {
    return { members: [...this.#members.values()], tag: this.#tag };
  }

  #add(member: Member): void {
    this.#members.set(member.pid, member);
    this.#registry.add(member);
  }

  #remove(pid: number): void {
    this.#members.delete(pid);
    this.#registry.remove(pid);
  }
}
