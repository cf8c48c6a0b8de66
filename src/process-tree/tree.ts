import type { BeforeExit } from '../protocol/process-events';
import type { Variables } from '../system/variables';
import type { Process } from './process';

/** A process tree is a child and all the processes that it spawns. */
export interface ProcessTree {
  /** Returns the variables that tag a child as this tree's, to be set on top of `env`. */
  tagIn(env: NodeJS.ProcessEnv): Variables;
  /** Adds a child that has just started. With `isAlone`, the processes that the child starts do not belong to the run. */
  adopt(pid: number, isAlone?: boolean): void;
  onStart(pid: number): void;
  onEnd(pid: number): void;
  signal(name: NodeJS.Signals): void;
  /** Kills the child, which must be alive, and the rest of its tree. */
  kill(child: Process): void;
  /** Tells a child's idle subprocesses from its leaked ones. The child exits only once this method has finished. */
  beforeExit(question: BeforeExit): Promise<void> | void;
  /** Kills the processes that are left of the tree, and returns their commands. `pid` is the child that has just ended. */
  sweep(pid?: number): string[];
}
