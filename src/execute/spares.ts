import { availableParallelism } from 'node:os';
import { launchFor } from '../plan/group';
import type { Project } from '../plan/project';
import { commonModules } from '../shared/jest/common-modules';
import type { Launch } from '../shared/protocol/job';
import { tryOr } from '../shared/system/fallback';
import type { Variables } from '../shared/system/variables';
import type { Observer } from './job';
import { identityOf, type Resources } from './resources';
import type { Slot } from './slots';
import type { Child } from './supervise/child';

/** After this many milliseconds a job is more likely waiting than computing, so its slot starts a spare. */
const LONG_JOB = 600;

/**
 * Starts a slot's next process early, where a core would otherwise idle. A spare loads Jest and
 * nothing of the project, so a group's process has still never run another group's code.
 */
export class Spares {
  readonly #resources: Resources;
  readonly #idleCores: number;
  /** Each slot's spare, with a key for its launch and identity. Processes with equal keys are interchangeable. */
  readonly #bySlot = new Map<Slot, { key: string; child: Child }>();

  constructor(resources: Resources) {
    this.#resources = resources;
    this.#idleCores = availableParallelism() - resources.slots.count;
  }

  take(slot: Slot, key: readonly [Launch, Variables]): Child | undefined {
    const spare = this.#bySlot.get(slot);
    if (spare?.key !== JSON.stringify(key)) return undefined;
    this.#bySlot.delete(slot);
    return spare.child.hasExited ? undefined : spare.child;
  }

  /** Plans a spare while a job of the project runs. Returns a function that drops the plan. */
  plan(slot: Slot, project: Project, observer: Observer): () => void {
    const { launcher } = this.#resources;
    const prepare = (): void => {
      if (this.#bySlot.has(slot) || !observer.expectsPlainGroups?.(project, this.#bySlot.size + 1))
        return;
      const key = [launchFor(project), identityOf(this.#resources, slot, {})] as const;
      // If a spare cannot start, the job that needs the process will try again and report the error.
      const child = tryOr(null, () => launcher.startFresh(...key, commonModules(project.config)));
      if (child) this.#bySlot.set(slot, { key: JSON.stringify(key), child });
    };
    const timer = setTimeout(prepare, slot.number <= this.#idleCores ? 0 : LONG_JOB);
    return () => clearTimeout(timer);
  }
}
