import type { Process } from './process';
import type { Variables } from '../system/variables';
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
import { IS_WINDOWS, killTree } from './windows';

/** A child and all that it spawns. */
export class Family {
  readonly #registry: Registry;
  readonly #tag: string;
  readonly #members = new Map<number, Member>();
  /** These have been killed as idle subprocesses, and may take a moment to go. */
  readonly #idle = new Set<number>();

  constructor(registry: Registry) {
    this.#registry = registry;
    this.#tag = registry.nextTag();
  }

  /** What the child must start with. Tags add up, so that a run finds the processes of a run within it. */
  tagIn({ JEST_ISOLATED_OWNER: outer = '' }: NodeJS.ProcessEnv): Variables {
    return { JEST_ISOLATED_OWNER: outer + this.#tag };
  }

  /** With `isAlone`, only that process is the run's, and nothing that it starts. */
  onStart(pid: number, isAlone?: boolean): void {
    this.#add({ pid, birth: system.birthOf?.(pid), isAlone });
  }

  onEnd(pid: number): void {
    this.#remove(pid);
    for (const member of restOfGroup(pid)) this.#add(member);
  }

  signal(name: NodeJS.Signals): void {
    signalGroups(this.#clues(), name);
  }

  /** Kills the child, which must be alive, and the rest with it. */
  kill(child: Process): void {
    if (IS_WINDOWS) return killTree(child);
    sweep(this.#clues());
    child.kill('SIGKILL');
  }

  /** Kills subprocesses that are no leaks, with their descendants, so that no sweep names them. */
  endIdle(pids: number[]): void {
    for (const pid of killWithDescendants(this.#clues(), pids)) this.#idle.add(pid);
  }

  /** Kills what the child has left, if `pid` is its own, or else what has been named since. Returns their commands. */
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
