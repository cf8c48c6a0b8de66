import type { TestFile } from '../plan/test-file';
import type { Coverage, FileEnd, FinishedTest, LateError, Step } from '../shared/protocol/events';
import type { Durations, GapWait } from '../shared/protocol/gaps';
import type { PlainError } from '../shared/protocol/plain';
import type { SnapshotChanges } from '../shared/protocol/snapshots';
import type { Section } from './output';

export type Phase =
  'starting' | 'loading' | 'between' | 'waiting' | 'afterAll' | 'teardown' | 'exit' | 'idle';

export type DiedIn = { phase: Phase; step?: Step };

/** The ways in which a death can strike a test. */
export type Fatal =
  | { kind: 'running'; step?: Step; alongside: number[]; startedAt?: number }
  | { kind: 'beforeAll'; step: Step; startedAt?: undefined };

export type Loss = Fatal | { kind: 'not-run' };

export interface FileError {
  /** Errors with the same key are one error, seen by several processes. */
  key: string;
  error: PlainError;
  isDeath?: boolean;
  /**
   * Whether jest-isolated, and not Jest, created this error.
   * In a file with no tests, a made-up test then carries it into reports.
   */
  isOwn?: boolean;
}

/** The outcome of one load of a file. Each selected test is in exactly one of `tests`, `lost` and `remaining`. */
export interface LoadResult {
  readonly file: TestFile;
  readonly tests: readonly FinishedTest[];
  /** The tests that got no result. `judge()` turns them into failures, as it does late errors and a death outside any test. */
  readonly lost: ReadonlyMap<number, Loss>;
  readonly retried: readonly FinishedTest[];
  /** The failures of earlier attempts at the file's first load, which found no test to carry them. */
  readonly retriedFaults?: readonly string[];
  readonly remaining: readonly number[];
  readonly late: readonly LateError[];
  /** Whether any of the load's failures has come from late work. */
  readonly hasLateError?: boolean;
  /** The phase in which the process died, if no test was running. */
  readonly diedIn?: DiedIn;
  readonly errors: readonly FileError[];
  readonly end?: Omit<FileEnd, 'tests'>;
  readonly coverage: readonly Coverage[];
  readonly snapshots: readonly SnapshotChanges[];
  readonly hooks: readonly Step[];
  readonly durations: Durations;
  readonly waits: readonly GapWait[];
  readonly sections: readonly Section[];
}

export function loadResult(file: TestFile, known: Partial<LoadResult> = {}): LoadResult {
  const none = {
    retried: [],
    remaining: [],
    late: [],
    errors: [],
    coverage: [],
    snapshots: [],
    hooks: [],
    waits: [],
    sections: [],
  };
  return { file, tests: [], lost: new Map(), durations: {}, ...none, ...known };
}

export function fileError(message: string, key = message): FileError {
  return { key, error: { message, stack: '' }, isOwn: true };
}
