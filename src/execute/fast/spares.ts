import { availableParallelism } from 'node:os';
import type { Config } from '@jest/types';
import { commonModules } from '../../shared/jest/common-modules';
import { tryOr } from '../../shared/system/fallback';

/** After this many milliseconds a job is more likely waiting than computing, so its slot starts a spare. */
const LONG_JOB = 600;

interface Process {
  hasExited: boolean;
}

/** How a slot's next process would start. Processes with equal keys are interchangeable. */
export interface NextProcess {
  key: unknown;
  config: Config.ProjectConfig;
  isNeeded(count: number): boolean;
  start(warmUp: string[]): Process;
}

/**
 * Starts a slot's next process early, where a core would otherwise idle. A spare loads Jest and
 * nothing of the project, so a group's process has still never run another group's code.
 */
export class Spares {
  readonly #idleCores: number;
  readonly #bySlot = new Map<number, { key: string; child: Process }>();

  constructor(slots: number) {
    this.#idleCores = availableParallelism() - slots;
  }

  take<T extends Process>(slot: number, key: unknown): T | undefined {
    const spare = this.#bySlot.get(slot);
    if (spare?.key !== JSON.stringify(key)) return undefined;
    this.#bySlot.delete(slot);
    return spare.child.hasExited ? undefined : (spare.child as T);
  }

  plan(slot: number, next: NextProcess): () => void {
    const prepare = (): void => {
      if (this.#bySlot.has(slot) || !next.isNeeded(this.#bySlot.size + 1)) return;
      // If a spare cannot start, the job that needs the process will try again and report the error.
      const child = tryOr(undefined, () => next.start(commonModules(next.config)));
      if (child) this.#bySlot.set(slot, { key: JSON.stringify(next.key), child });
    };
    const timer = setTimeout(prepare, slot <= this.#idleCores ? 0 : LONG_JOB);
    return () => clearTimeout(timer);
  }
}
