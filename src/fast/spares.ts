import { availableParallelism } from 'node:os';
import type { Variables } from '../system/variables';
import type { Launch } from '../protocol/job';
import type { Child } from '../supervise/child';
import type { Launcher } from '../supervise/launcher';

/** A job that lasts this many milliseconds is more likely waiting than computing. */
const LONG_JOB = 600;

/**
 * Starts a slot's next process early, where a core would otherwise idle. A spare loads Jest and
 * nothing of the project, so a group's process has still never run another group's code.
 */
export class Spares {
  readonly #launcher: Launcher;
  readonly #idleCores: number;
  readonly #bySlot = new Map<number, { key: string; child: Child }>();

  constructor(launcher: Launcher, slots: number) {
    this.#launcher = launcher;
    this.#idleCores = availableParallelism() - slots;
  }

  get count(): number {
    return this.#bySlot.size;
  }

  /** Milliseconds into a slot's job after which to prepare its spare. */
  delayFor(slot: number): number {
    return slot <= this.#idleCores ? 0 : LONG_JOB;
  }

  /** The slot's spare if it was started in just this way, or else a new process. */
  take(slot: number, launch: Launch, identity: Variables): Child {
    const spare = this.#bySlot.get(slot);
    if (spare?.key !== JSON.stringify([launch, identity])) {
      return this.#launcher.startFresh(launch, identity);
    }
    this.#bySlot.delete(slot);
    return spare.child.hasExited ? this.#launcher.startFresh(launch, identity) : spare.child;
  }

  /** `warmUp` lists modules for it to load while it waits. */
  prepare(slot: number, launch: Launch, identity: Variables, warmUp: string[]): void {
    if (this.#bySlot.has(slot)) return;
    try {
      const child = this.#launcher.startFresh(launch, identity, warmUp);
      this.#bySlot.set(slot, { key: JSON.stringify([launch, identity]), child });
    } catch {
      // The job that needs the process will try again, and report what is wrong.
    }
  }
}
