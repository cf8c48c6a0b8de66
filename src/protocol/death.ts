import type { Crash } from './crash';
import type { Frame, Step } from './events';

/** Why the run has ended a process. `length` is in milliseconds. */
export type Limit =
  | { kind: 'interrupted'; signal: string }
  | { kind: 'step-timeout'; length: number; step: Step }
  | { kind: 'group-timeout'; length: number }
  | { kind: 'stall'; length: number; compiling?: boolean };

export type Cause =
  | Limit
  /** `windowsCode` words the exit code that the signal stands for. */
  | { kind: 'signal'; signal: string; windowsCode?: string }
  | { kind: 'exit'; code: number; wasCalled: boolean }
  | { kind: 'uncaught'; stack: string }
  | { kind: 'out-of-memory' }
  | { kind: 'drained' }
  | { kind: 'no-start'; reason: string }
  /** `isLast` if no other host can take the rest. */
  | { kind: 'host-lost'; what: string; isLast: boolean };

/**
 * Why a process's exit code proves nothing. Windows gives the same code to a kill as to `exit(1)` in
 * native code. After an error in an `exit` handler, the code in plain Node depends on who catches it.
 */
export type Doubt = 'kill' | 'handler';

/** The end of a process before the end of its job. */
export interface Death {
  cause: Cause;
  /** Where it was, if Node could tell. */
  frames: Frame[];
  /** For an exit: whether it came from a callback, which an earlier test may have left behind. */
  isFromCallback?: boolean;
  /** Only a death by the signal of a crash has this. */
  crash?: Crash;
  lastOutput?: string;
  /**
   * What the system says of it. Only a crash with one of Windows' own codes has both a code and a signal.
   * A death with a `doubt` has neither.
   */
  status?: { code?: number; signal?: string; doubt?: Doubt };
  /** For a test that had called `expectExit`: how the death differs from that, if at all. */
  expectation?: { id: number; site?: Frame; differences: string[] };
}

export function isAbort({ cause }: Death): boolean {
  return cause.kind === 'signal' && cause.signal === 'SIGABRT';
}
