import type { BeforeExit } from '../../shared/protocol/events';
import type { Variables } from '../../shared/system/variables';
import type { Process } from './process';

export interface ProcessTree {
  tagIn(env: NodeJS.ProcessEnv): Variables;
  /** Adds a child that has just started. With `isAlone`, the child's own subprocesses are not the run's to kill. */
  adopt(pid: number, isAlone?: boolean): void;
  /** Windows lacks `onStart`, `onEnd` and `signal`, since a job object tracks its own members, and there are no signals. */
  onStart?(pid: number): void;
  onEnd?(pid: number): void;
  signal?(name: NodeJS.Signals): void;
  /** Kills the child, which must be alive, and the rest of its process tree. */
  kill(child: Process): void;
  /** Sorts a child's subprocesses into idle and leaked ones. The child waits for this method before it exits. */
  beforeExit(question: BeforeExit): Promise<void> | void;
  /** Kills the rest of the process tree after the child `pid` has ended. Returns the killed processes' commands. */
  sweep(pid?: number): string[];
}
