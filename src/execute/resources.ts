import type { Config } from '@jest/types';
import type { Variables } from '../shared/system/variables';
import type { Compiler } from './compiler';
import type { FastRun } from './fast/fast-run';
import type { OnceStore } from './once-store';
import type { Guard } from './supervise/guard';
import type { Launcher } from './supervise/launcher';

export interface Changes {
  changedFiles?: Set<string>;
  sourcesRelatedToTestsInChangedFiles?: Set<string>;
}

export interface RunOptions {
  globalConfig: Config.GlobalConfig;
  changes: Changes;
  slots: number;
  /** Whether stock Jest would run the tests in its own process, with no workers. */
  wouldRunInBand: boolean;
  isRepeating: boolean;
  isTraced: boolean;
  host?: string;
  isAgent?: boolean;
}

export interface Resources extends RunOptions {
  runId: string;
  once: OnceStore;
  guard: Guard;
  launcher: Launcher;
  compiler: Compiler;
  fast?: FastRun;
}

/** Returns the variables that tell a process of its run, slot and group. They also hide those of an outer run. */
export function identityOf(
  { runId, slots, host }: Pick<Resources, 'runId' | 'slots' | 'host'>,
  slot: number,
  fresh?: { group?: string; attempt?: number },
): Variables {
  return {
    JEST_ISOLATED: fresh ? '1' : null,
    JEST_ISOLATED_ATTEMPT: fresh ? String(fresh.attempt ?? 1) : null,
    JEST_ISOLATED_GROUP: fresh?.group ?? null,
    JEST_ISOLATED_HOST: host ?? null,
    JEST_ISOLATED_OPTIONS: null,
    JEST_ISOLATED_RUN_ID: runId,
    JEST_ISOLATED_WORKER_COUNT: String(slots),
    JEST_WORKER_ID: String(slot),
  };
}
