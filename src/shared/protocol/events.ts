import type { LogEntry } from '@jest/console';
import type { AssertionResult, TestResult } from '@jest/test-result';
import type { Circus } from '@jest/types';
import type { ExpectedExit, Mark } from '../mark/types';
import type { Cases } from './cases';
import type { NewCode } from './code-cache';
import type { Fingerprint } from './disk-state';
import type { Duration, GapWait } from './gaps';
import type { Selection } from './job';
import type { PlainError } from './plain';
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
  /** What loading the test file has left open: `address` for a server on a fixed port or path, `handles` for anything else. */
  leaves?: 'address' | 'handles';
  /** The project's own modules that were loaded to declare the tests. */
  modules: string[];
  /** The tests that come from loops and tables. Only the first load of a file that may be split looks for them. */
  cases?: Cases[];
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
  /** The test's marks, outermost first. `block` is the marked block's number, -1 for the file, or absent for the test itself. */
  marks: { block?: number; mark: Mark }[];
  failing?: boolean;
  site?: Frame;
}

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
  /** Whether a death caused the test's result, either while the test ran or before it could start. */
  died?: boolean;
  /** Whether a rerun has seen this failed test pass without the other tests of its process. */
  passesAlone?: boolean;
}

/** An error that has no test, or that came after its test's result was sent. */
export interface LateError {
  id?: number;
  error: PlainError;
  /** Whether circus has the error too, and will report it if the file runs to its end. */
  isFiled?: boolean;
  /** Whether the error came from late work, so that its message needs a note saying so. */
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
  /** Another process starts the job's first load over. The recorder makes this event itself. */
  | { type: 'load-again' }
  | { type: 'test-start'; id: number; startedAt: number; mode?: Circus.TestMode }
  | { type: 'step-start'; key: number; step: Step }
  | { type: 'step-end'; key: number; took: Duration }
  | ({ type: 'test-end' } & FinishedTest)
  | { type: 'snapshots'; changes: SnapshotChanges }
  | ({ type: 'file-end' } & FileEnd)
  | { type: 'file-error'; error: PlainError }
  | { type: 'job-end'; handles: string[]; heapUsed: number }
  | { type: 'waiting'; limit?: number }
  /** The load's waits so far, sent only if the lengths of their gaps matter. Each such event replaces the last. */
  | { type: 'gap-waits'; waits: GapWait[] }
  | ({ type: 'late-error' } & LateError)
  /** The failures and the number of pending timers to report if the process dies. Each such event replaces the last. */
  | { type: 'at-death'; failures: LateError[]; timers: number }
  /**
   * Sent before and after a test's `exit` handlers run.
   * If the process dies in between, the `warning` is shown and nothing fails.
   */
  | { type: 'exit-handlers'; warning?: string }
  /** Sent with the exit code before the exit handlers that have no say in an expected exit, and without it after them. */
  | { type: 'leftover-handlers'; code?: number }
  | { type: 'warning'; text: string }
  /** A private part of Jest or Node is not as expected, so the run must stop. */
  | { type: 'change'; message: string }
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
  /** Reports how a module request was resolved. `result` is the file, and is absent if no module was found. */
  | { type: 'resolved'; request: Request; result?: string }
  | { type: 'unset-variable'; name: string };

/** How much a template has loaded: only Jest, the set-up files too, or a test file too. */
export type Stage = 'early' | 'set-up' | 'late';

export interface TemplateFacts {
  stage: Stage;
  /** Whether the loaded code has used JEST_ISOLATED_ATTEMPT or JEST_ISOLATED_GROUP. */
  usesIdentity?: boolean;
  /** The paths that the loaded code has looked at, each with its fingerprint at that time. */
  consulted?: Fingerprint[];
}

/** The reason why a process cannot become a template at a stage. It rules out later stages too, unless `allowsLater` is set. */
export interface Refusal {
  stage: Stage;
  reason: string;
  /** Whether the obstacle to forking applies to all test files with the same set-up, or only to the loaded file. */
  scope: 'set-up' | 'file';
  /** Whether the process may still become a template at a later stage, when it would serve only one test file. */
  allowsLater?: boolean;
  /** Whether the process has abandoned its job, before any test or hook has run. */
  givesUp?: boolean;
}

export type TemplateEvent =
  | ({ type: 'template' } & TemplateFacts)
  | ({ type: 'no-template' } & Refusal)
  | { type: 'fork-start'; pid: number }
  /** A fork has ended. `status` is from waitpid. */
  | { type: 'fork-end'; status: number };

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
  /** The parent's answer to a child that asks for how many milliseconds the run has been suspended since some time. */
  paused: number;
  /**
   * The parent answers `flush` once it has read all the child's output so
   * far, so that the output is filed under the right test.
   */
  flush: null;
  /** On a host, the agent answers this question once Jest's process has received all the child's events so far. */
  confirm: null;
  /** The parent answers this question once it has handled the subprocesses that the exiting child leaves running. */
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

export interface Link {
  emit(event: Event): void;
  ask<Q extends Question | BeforeExit>(question: Q): Answers[Q['type']];
}

/** An event about a child's process and not about its job. The parent listens for these between jobs too. */
export type ProcessEvent =
  | { type: 'signal-handler'; signal: string; isOn: boolean }
  /** On Windows, the process is about to end itself through `process.kill`. */
  | { type: 'own-signal'; signal: string }
  /** The crash handler is running, and the rest of the channel's data is the crash report. */
  | { type: 'crash' }
  | { type: 'subprocess'; pid: number; running: boolean }
  /** A process warning. `text` is what Node would print, and `key` identifies the same warning across processes. */
  | { type: 'node-warning'; key: string; text: string }
  /** `identity` distinguishes a Unix socket's file from any later file at the same path. */
  | { type: 'socket-file'; file: string; identity: string; isOpen: boolean }
  /** Says when the process counts as stuck. Each such event replaces the last. */
  | { type: 'exit-due'; due?: ExitDue }
  /** The parent has killed a process that native work kept from exiting. The parent makes this event itself. */
  | { type: 'stuck' }
  /** A shared worker was told to exit, and something still holds it open after its grace period. */
  | { type: 'held-open'; handles: string[] };

export interface ExitDue {
  /** The milliseconds within which the process should be gone. */
  within: number;
  /** The code that the process counts as having exited with, if it is killed for being stuck. */
  code: number;
  /** Whether the job has nothing left to run, though the process has not said that it is exiting. */
  endsJob?: boolean;
}

export interface BeforeExit {
  type: 'before-exit';
  pid: number;
  code: number;
  /** The child's running subprocesses. An idle one only waits for the child's input, and is no leak. */
  subprocesses: { pid: number; program: string; isIdle: boolean }[];
}
