import path from 'node:path';
import treeKill from 'tree-kill';
import type { BeforeExit } from '../../shared/protocol/events';
import type { Variables } from '../../shared/system/variables';
import {
  canUseJobObjects,
  endJob,
  type Handle,
  type JobMember,
  listJob,
  makeJobAround,
} from './job-object';
import type { Process } from './process';
import type { ProcessTree } from './tree';

/**
 * Keeps a process tree in a Windows job object. Without koffi it uses tree-kill, which needs the child to be alive.
 * Killing by pid is safe, since Windows reuses no pid while Node holds its handle.
 */
export class WindowsTree implements ProcessTree {
  // koffi is loaded before the child is spawned, or the child could start untracked subprocesses while koffi loads.
  readonly #canUseJob = canUseJobObjects();
  #job?: Handle;
  #isAlone = false;
  #leakedProcesses: string[] = [];

  tagIn(): Variables {
    return {};
  }

  adopt(pid: number, isAlone = false): void {
    this.#isAlone = isAlone;
    if (this.#canUseJob && !isAlone) this.#job = makeJobAround(pid);
  }

  kill(child: Process): void {
    if (!this.#job && !this.#isAlone)
      return treeKill(child.pid as number, 'SIGKILL', () => child.kill('SIGKILL'));
    child.kill('SIGKILL');
    this.#endJob();
  }

  /**
   * Lists the leaked subprocesses while the child is still alive, since
   * Windows kills all but the detached ones when Node exits.
   */
  async beforeExit(question: BeforeExit): Promise<void> {
    const { subprocesses } = question;
    const leaks = this.#job
      ? findLeaks(listJob(this.#job), question)
      : subprocesses.filter(({ isIdle }) => !isIdle);
    this.#leakedProcesses = leaks.map(({ program }) => commandOf(program));
    if (this.#job) return;
    await Promise.all(
      subprocesses.map(({ pid }) => new Promise((resolve) => treeKill(pid, 'SIGKILL', resolve))),
    );
  }

  sweep(): string[] {
    this.#endJob();
    return this.#leakedProcesses.splice(0);
  }

  #endJob(): void {
    if (this.#job) endJob(this.#job);
    this.#job = undefined;
  }
}

function findLeaks(members: JobMember[], { pid, subprocesses }: BeforeExit): JobMember[] {
  // The loop also visits the pids that it adds to the set, and so reaches all descendants.
  const idle = new Set(subprocesses.filter(({ isIdle }) => isIdle).map((it) => it.pid));
  for (const parent of idle) for (const it of members) if (it.parent === parent) idle.add(it.pid);
  // A version manager's shim for Node is in the job object too, as the parent of the real Node, and is no leak.
  const own = new Set([pid]);
  for (const child of own) for (const it of members) if (it.pid === child) own.add(it.parent);
  // conhost is no leak, since Windows starts one for each console and ends it with the console's last process.
  return members.filter(
    (it) => !idle.has(it.pid) && !own.has(it.pid) && commandOf(it.program) !== 'conhost',
  );
}

function commandOf(program: string): string {
  return path.basename(program).replace(/\.exe$/i, '');
}
