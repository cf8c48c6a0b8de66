import type { BeforeExit } from '../../shared/protocol/events';
import type { Variables } from '../../shared/system/variables';
import type { Process } from './process';
import type { Registry } from './registry';
import {
  killWithDescendants,
  type KnownProcesses,
  type Member,
  restOfGroup,
  signalGroups,
  sweep,
  system,
} from './sweep';
import type { ProcessTree } from './tree';

/** Finds a process tree by its process groups, by parent pids, and by a tag in each process's environment. */
export class PosixTree implements ProcessTree {
  readonly #registry: Registry;
  readonly #tag: string;
  readonly #members = new Map<number, Member>();
  readonly #idle = new Set<number>();

  constructor(registry: Registry, tag = registry.nextTag()) {
    this.#registry = registry;
    this.#tag = tag;
  }

  /** Returns the variable that marks a tree's processes. It keeps any inherited value, so that nested runs are found too. */
  tagIn({ JEST_ISOLATED_OWNER: outer = '' }: NodeJS.ProcessEnv): Variables {
    return { JEST_ISOLATED_OWNER: outer + this.#tag };
  }

  adopt(pid: number, isAlone?: boolean): void {
    this.#add({ pid, startTime: system.startTimeOf?.(pid), isAlone });
  }

  onStart(pid: number): void {
    this.adopt(pid);
  }

  onEnd(pid: number): void {
    this.#remove(pid);
    for (const member of restOfGroup(pid)) this.#add(member);
  }

  signal(name: NodeJS.Signals): void {
    signalGroups(this.#known(), name);
  }

  kill(child: Process): void {
    sweep(this.#known());
    child.kill('SIGKILL');
  }

  /** Kills the idle subprocesses and their descendants, so that they are not reported as leaks. */
  beforeExit({ subprocesses }: BeforeExit): void {
    const pids = subprocesses.filter(({ isIdle }) => isIdle).map(({ pid }) => pid);
    for (const pid of killWithDescendants(this.#known(), pids)) this.#idle.add(pid);
  }

  sweep(pid?: number): string[] {
    // The child has ended, so from now on a process with its pid is an unrelated one.
    if (pid !== undefined) this.#add({ ...this.#members.get(pid), pid, startTime: 'gone' });
    const killed = this.#members.size > 0 ? sweep(this.#known(), this.#idle) : [];
    for (const member of this.#members.keys()) this.#remove(member);
    return killed;
  }

  #known(): KnownProcesses {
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
