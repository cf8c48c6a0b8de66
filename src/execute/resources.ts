import type { Project } from '../plan/project';
import type { Given } from '../shared/jest/configs';
import type { Warnings } from '../shared/jest/warn';
import type { ChangeLists } from '../shared/protocol/job';
import type { NonEmpty } from '../shared/system/lists';
import type { Variables } from '../shared/system/variables';
import type { Compiler } from './compiler';
import type { FastRun } from './fast/fast-run';
import type { OnceStore } from './once-store';
import type { Slot, Slots } from './slots';
import type { Guard } from './supervise/guard';
import type { Launcher } from './supervise/launcher';

/** The part of a run that its executors use. */
export interface RunState extends Given {
  readonly id: string;
  readonly once: OnceStore;
  readonly warnings: Warnings;
  stop(reason: string): void;
}

export interface RunOptions {
  changes: ChangeLists;
  slots: number;
  /** Whether stock Jest would run the tests in its own process, with no workers. */
  wouldRunInBand: boolean;
  isRepeating: boolean;
  isTraced: boolean;
  host?: string;
  isAgent?: boolean;
}

export interface Resources extends Omit<RunOptions, 'slots'> {
  run: RunState;
  projects: NonEmpty<Project>;
  slots: Slots;
  guard: Guard;
  launcher: Launcher;
  compiler: Compiler;
  fast?: FastRun;
}

/** Returns the variables that tell a process of its run, slot and group. They also hide those of an outer run. */
export function identityOf(
  { run, slots, host }: Resources,
  slot: Slot,
  fresh?: { group?: string; attempt?: number },
): Variables {
  return {
    JEST_ISOLATED: fresh ? '1' : null,
    JEST_ISOLATED_ATTEMPT: fresh ? String(fresh.attempt ?? 1) : null,
    JEST_ISOLATED_GROUP: fresh?.group ?? null,
    JEST_ISOLATED_HOST: host ?? null,
    JEST_ISOLATED_OPTIONS: null,
    JEST_ISOLATED_RUN_ID: run.id,
    JEST_ISOLATED_WORKER_COUNT: String(slots.count),
    JEST_WORKER_ID: String(slot.number),
  };
}
