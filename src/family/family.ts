import type { Leaving } from '../protocol/process-events';
import type { Variables } from '../system/variables';
import type { Process } from './process';

/** A child and all that it spawns. */
export interface Family {
  /** Gives the variables that the child must start with, on top of `env`. */
  tagIn(env: NodeJS.ProcessEnv): Variables;
  /** Takes on a child that has just started. With `isAlone`, nothing that the child starts is the run's. */
  adopt(pid: number, isAlone?: boolean): void;
  /** Notes a subprocess that the child says it has started. */
  onStart(pid: number): void;
  onEnd(pid: number): void;
  /** Passes a signal on to the family, on a system that has signals. */
  signal(name: NodeJS.Signals): void;
  /** Kills the child, which must be alive, and the rest with it. */
  kill(child: Process): void;
  /** Sorts a child's idle subprocesses from its leaks. The child exits only once this has finished. */
  beforeExit(leaving: Leaving): Promise<void> | void;
  /** Kills what the child has left, if `pid` is its own, or else what has been named since. Returns their commands. */
  sweep(pid?: number): string[];
}
