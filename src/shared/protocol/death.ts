import type { Crash } from './crash';
import type { Frame, Step } from './events';

/** A reason for which the run kills a process. `length` is a time limit in milliseconds. */
export type Limit =
  | { kind: 'interrupted'; signal: string }
  | { kind: 'step-timeout'; length: number; step: Step }
  | { kind: 'group-timeout'; length: number }
  | { kind: 'stall'; length: number; compiling?: boolean };

export type Cause =
  | Limit
  /** On Windows, `signal` is inferred from the exit code, and `windowsCode` describes that code. */
  | { kind: 'signal'; signal: string; windowsCode?: string }
  | { kind: 'exit'; code: number; wasCalled: boolean }
  | { kind: 'uncaught'; stack: string }
  | { kind: 'out-of-memory' }
  | { kind: 'drained' }
  | { kind: 'no-start'; reason: string }
  /** The job's host was lost. `isLast` is true if no other host can take the job's remaining tests. */
  | { kind: 'host-lost'; what: string; isLast: boolean };

/**
 * A reason why an exit code proves nothing. `kill`: Windows gives a kill the same code as `exit(1)` in native code.
 * `handler`: an `exit` handler has thrown, after which plain Node's code depends on the caller of `process.exit`.
 */
export type Doubt = 'kill' | 'handler';

/** A sanitizer's report, without its map of memory and the legend for that map. */
export interface Finding {
  sanitizer: string;
  report: string;
}

export interface Death {
  cause: Cause;
  frames: Frame[];
  crash?: Crash;
  finding?: Finding;
  lastOutput?: string;
  /**
   * The process's exit code or signal. A crash on Windows has both.
   * If the code cannot be trusted, only `doubt` is set, to say why.
   */
  status?: { code?: number; signal?: string; doubt?: Doubt };
  /** If a test had called `expectExit`, the ways in which the death differs from the expected one. */
  expectation?: { id: number; site?: Frame; differences: string[] };
}

export function isAbort({ cause }: Death): boolean {
  return cause.kind === 'signal' && cause.signal === 'SIGABRT';
}
