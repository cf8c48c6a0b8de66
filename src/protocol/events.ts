import type { LogEntry } from '@jest/console';
import type { AssertionResult, TestResult } from '@jest/test-result';
import type { Circus } from '@jest/types';
import type { ExpectedExit, Mark } from '../mark/types';
import type { NewCode } from './code-cache';
import type { Selection } from './job';
import type { PlainError } from './plain';
import type { BeforeExit, ProcessEvent } from './process-events';
import type { SnapshotChanges } from './snapshots';
import type { TransformAnswer, TransformRequest } from './transform';

/** A position in the code that ran, before any source map is applied. */
export interface Frame {
  file: string;
  line: number;
  column: number;
  name?: string;
  /** Whether a host has applied the source map already, since only that host has the map. */
  isMapped?: boolean;
}

export interface Tree {
  tests: DeclaredTest[];
  snapshotPath: string;
  loadsPackage: boolean;
  /** `address` if loading the file has left a server on a fixed port or path, and `handles` for anything else left open. */
  leaves?: 'address' | 'handles';
  /** The project's own modules that were loaded to declare the tests. */
  modules: string[];
}

export interface DeclaredTest {
  /** The titles of the enclosing blocks, outermost first, and then the test's own title. */
  titles: string[];
  status: 'run' | 'skip' | 'todo';
  /** Whether `.skip` or `.todo` keeps the test from running. A process with other variables may decide otherwise. */
  isSkippedInCode?: boolean;
  /** Identifies a test under `.each` by its titles, with a digest of the row in place of each title that a row made. */
  rows?: string;
  /** The enclosing blocks, outermost first, each numbered within the file. */
  blocks: number[];
  /** The test's marks, outermost first. `block` is -1 for the top level, and absent for the test's own mark. */
  marks: { block?: number; mark: Mark }[];
  failing?: boolean;
  site?: Frame;
}

/** A step is one run of the body of a test or hook. */
export interface Step {
  kind: 'test' | Circus.HookType;
  /** The test that the step belongs to, or for `beforeAll` and `afterAll`, all the tests under the block. */
  tests: number[];
  timeout: number;
  hook?: number;
  site?: Frame;
}

export function isBlockHook(kind: Step['kind']): boolean {
  return kind === 'beforeAll' || kind === 'afterAll';
}

export interface FinishedTest {
  id: number;
  result: AssertionResult;
  /** The test's part of the file's failure message, formatted in the child, which has the real errors. */
  text?: string;
  /** Whether the process died during the test or before it. */
  died?: boolean;
}

/** An error that has no test, or that came after its test's result was sent. */
export interface LateError {
  id?: number;
  error: PlainError;
  /** Whether circus has the error too, and will report it if the file runs to its end. */
  isFiled?: boolean;
  /** Whether the error came from work that nothing waited for, which its message should then say. */
  isLate?: boolean;
}

export type Coverage = Pick<TestResult, 'coverage' | 'v8Coverage'>;

export interface FileEnd {
  tests: FinishedTest[];
  /** Jest's result for the load. Its `failureMessage` keeps only the failures that belong to no test. */
  result: TestResult;
  /** Under `--randomize`, the ids of all the file's tests in shuffled order. */
  order?: number[];
}

/** A message from a child to the parent. Each event is written before the child goes on. */
export type Event =
  | { type: 'file-start' }
  | { type: 'test-start'; id: number; startedAt: number; mode?: Circus.TestMode }
  | { type: 'step-start'; key: number; step: Step }
  | { type: 'step-end'; key: number }
  | ({ type: 'test-end' } & FinishedTest)
  | { type: 'snapshots'; changes: SnapshotChanges }
  | ({ type: 'file-end' } & FileEnd)
  | { type: 'file-error'; error: PlainError }
  | { type: 'job-end'; handles: string[]; heapUsed: number }
  | { type: 'waiting'; limit?: number }
  | ({ type: 'late-error' } & LateError)
  /** Lists the failures to report, and counts the timers that are cut off, if the process dies before the next such event. */
  | { type: 'at-death'; failures: LateError[]; timers: number }
  /** While exit handlers run with a `warning`, a death gives that warning and fails nothing. */
  | { type: 'exit-handlers'; warning?: string }
  | { type: 'warning'; text: string }
  | { type: 'late-console-error' }
  /** Jest has given an uncaught error to the running test, and nothing tells whose error it is. */
  | { type: 'stray-error' }
  | { type: 'exit-code'; code: number }
  | { type: 'log'; entry: LogEntry }
  | { type: 'print'; stream: OutputStream; text: string }
  | { type: 'coverage'; coverage: Coverage }
  | { type: 'expect-exit'; id: number; expected?: ExpectedExit; site?: Frame }
  | { type: 'exit-call'; frames: Frame[] }
  /** The process is about to load an addon. `frames` is the stack of the code that asks for the addon. */
  | { type: 'addon-start'; file: string; frames: Frame[] }
  | { type: 'addon-end' }
  | { type: 'exit-handler-threw' }
  | { type: 'uncaught'; error: PlainError }
  | { type: 'drained' }
  | { type: 'exiting' }
  | { type: 'compile-start' }
  | { type: 'compile-end'; file?: string; sourceMapPath?: string | null }
  | { type: 'code'; code: NewCode }
  | { type: 'once-result'; key: string; outcome: OnceOutcome }
  | HostEvent
  | { type: 'state'; changes: string[] }
  /** In a traced run, this event gives the process's peak memory so far, in bytes. */
  | { type: 'memory'; pid: number; peak: number }
  | ProcessEvent
  | TemplateEvent;

/** In a traced run, a child adds the calendar time to the events of its job. */
export type TimedEvent = Event & { at?: number };

export interface Request {
  from: string;
  name: string;
  conditions?: string[];
}

export type HostEvent =
  | { type: 'loaded'; file: string }
  /** `result` is the resolved file, and is absent if the request leads to no module. */
  | { type: 'resolved'; request: Request; result?: string }
  | { type: 'unset-variable'; name: string };

/** How much a template has loaded: only Jest, the set-up files too, or a test file too. */
export type Stage = 'early' | 'set-up' | 'late';

export interface TemplateFacts {
  stage: Stage;
  /** Whether the loaded code has used JEST_ISOLATED_ATTEMPT or JEST_ISOLATED_GROUP. */
  usesIdentity?: boolean;
  /** The paths that the set-up has looked at, each with its fingerprint at that time. */
  consulted?: [path: string, fingerprint: string][];
}

/** Why a process cannot be forked at a stage, or at any later one. */
export interface Refusal {
  stage: Stage;
  reason: string;
  /** Whether the reason holds for all files with the same set-up, or only for the file that was loaded. */
  scope: 'set-up' | 'file';
  /** Whether a later stage can still be forked, because the reason only keeps other files from sharing this stage. */
  allowsLater?: boolean;
  /** Whether the process has abandoned its job, before any of the job's tests or hooks has run. */
  givesUp?: boolean;
}

export type TemplateEvent =
  /** The process has become a template, and waits to be forked. */
  | ({ type: 'template' } & TemplateFacts)
  | ({ type: 'no-template' } & Refusal)
  | { type: 'fork-start'; pid: number }
  /** `status` is from waitpid, and absent if the system refused the fork. */
  | { type: 'fork-end'; status?: number };

export type OutputStream = 'stdout' | 'stderr';

export type OnceOutcome = { json?: string } | { error: PlainError };

/** A message from a child that needs an answer. The child blocks until the parent's answer comes. */
export type Question =
  | { type: 'select'; tree: Tree }
  | { type: 'transform'; request: TransformRequest }
  | { type: 'once'; key: string }
  | { type: 'paused'; since: number }
  | { type: 'flush' }
  | { type: 'confirm' };

export interface Answers {
  select: Selection;
  transform: TransformAnswer;
  once: OnceOutcome | 'produce' | 'wait';
  /** The milliseconds for which the run has been suspended since the date in the question. */
  paused: number;
  /** The parent answers once it has read all raw output so far, which ties that output to its test. */
  flush: null;
  /** A host's agent answers once Jest's process has received all the events so far. */
  confirm: null;
  /** The parent answers once it has dealt with the child's subprocesses. */
  'before-exit': null;
}

export type Message = Event | Question;

const QUESTIONS: Record<Question['type'], true> = {
  select: true,
  transform: true,
  once: true,
  paused: true,
  flush: true,
  confirm: true,
};

export function isQuestion(message: Message): message is Question {
  return Object.hasOwn(QUESTIONS, message.type);
}

/** A child's end of its channel to the parent. */
export interface Link {
  emit(event: Event): void;
  ask<Q extends Question | BeforeExit>(question: Q): Answers[Q['type']];
}
