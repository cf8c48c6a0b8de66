import type { TestFile } from '../plan/test-file';
import type { Coverage, FileEnd, FinishedTest, LateError, Step } from '../protocol/events';
import type { PlainError } from '../protocol/plain';
import type { SnapshotChanges } from '../protocol/snapshots';
import type { Section } from './output';

export type Phase =
  'starting' | 'loading' | 'between' | 'waiting' | 'afterAll' | 'teardown' | 'exit' | 'idle';

/** Why a wanted test has no result of its own. */
export type Loss =
  | { kind: 'running'; step?: Step; alongside: number[]; startedAt?: number }
  | { kind: 'beforeAll'; step: Step; startedAt?: undefined }
  | { kind: 'not-run' };

/** A failure of the file, not of a test. */
export interface FileError {
  /** Errors with the same key are one error, seen by several processes. */
  key: string;
  error: PlainError;
  isDeath?: boolean;
  /** Worded by this package, so stock Jest has no report of it to keep to. */
  isOwn?: boolean;
}

/** What came of one load of a file. Each wanted test is in exactly one of `tests`, `lost` and `remaining`. */
export interface LoadResult {
  readonly file: TestFile;
  readonly tests: readonly FinishedTest[];
  /** Empty once `judge` has put each loss into words, like `late` and `diedIn`. */
  readonly lost: ReadonlyMap<number, Loss>;
  /** The failures of tests that were then tried again. */
  readonly retried: readonly FinishedTest[];
  /** Never started, so a new process may run them. */
  readonly remaining: readonly number[];
  /** Errors that no result tells of yet. */
  readonly late: readonly LateError[];
  /** Where its process died, if no test was running. */
  readonly diedIn?: { phase: Phase; step?: Step };
  /** Whether a test may have failed for work that an earlier test had started. */
  readonly isBlameUnsure?: boolean;
  readonly errors: readonly FileError[];
  readonly end?: Omit<FileEnd, 'tests'>;
  /** What its process sent ahead of its end, beyond what `end` has. */
  readonly coverage: readonly Coverage[];
  readonly snapshots: readonly SnapshotChanges[];
  /** The hooks that ran. */
  readonly hooks: readonly Step[];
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
    sections: [],
  };
  return { file, tests: [], lost: new Map(), ...none, ...known };
}

export function hasFailed({ tests, errors, end }: LoadResult): boolean {
  return (
    errors.length > 0 ||
    Boolean(end?.result.testExecError) ||
    tests.some(({ result }) => result.status === 'failed')
  );
}

export function fileError(message: string, key = message): FileError {
  return { key, error: { message, stack: '' }, isOwn: true };
}
