import type { LogEntry } from '@jest/console';
import type { AssertionResult, TestResult } from '@jest/test-result';
import type { Circus } from '@jest/types';
import type { ExpectedExit, Mark } from '../mark/types';
import type { NewCode } from './code-cache';
import type { Selection } from './job';
import type { PlainError } from './plain';
import type { Leaving, ProcessEvent } from './process-events';
import type { SnapshotChanges } from './snapshots';
import type { TransformAnswer, TransformRequest } from './transform';

/** A place in the code that ran, before any source map. */
export interface Frame {
  file: string;
  line: number;
  column: number;
  name?: string;
  /** A host has applied the map, which only it has. */
  isMapped?: boolean;
}

export interface Tree {
  tests: DeclaredTest[];
  snapshotPath: string;
  /** Whether anything in the file's module graph loaded this package. */
  loadsPackage: boolean;
  /** What loading has left open: a fixed port or path that it listens on, or anything else. */
  leaves?: 'address' | 'handles';
  /** The project's own modules that were loaded to declare the tests. */
  modules: string[];
}

export interface DeclaredTest {
  /** Of the enclosing blocks, outermost first, then its own. */
  titles: string[];
  status: 'run' | 'skip' | 'todo';
  /** Whether `.skip` or `.todo` keeps it from running, which a process with other variables may not repeat. */
  isSkippedInCode?: boolean;
  /** For a test under `.each`: its titles, with a digest of the row in place of each title that a row made. */
  rows?: string;
  /** The enclosing blocks, outermost first, each numbered within the file. */
  blocks: number[];
  /** Outermost first. `block` is -1 for the top level, and absent for the test's own mark. */
  marks: { block?: number; mark: Mark }[];
  failing?: boolean;
  site?: Frame;
}

/** The body of a test or hook, while it runs. */
export interface Step {
  kind: 'test' | Circus.HookType;
  /** The test that it belongs to; for `beforeAll` and `afterAll`, all those under the block. */
  tests: number[];
  timeout: number;
  /** A hook's place among the file's hooks. */
  hook?: number;
  site?: Frame;
}

export interface FinishedTest {
  id: number;
  result: AssertionResult;
  /** Its part of the file's failure message, formatted while the real errors were at hand. */
  text?: string;
  /** Its process died under it, or before it. */
  died?: boolean;
}

/** An error that came when its test, if it has one, had been reported. */
export interface LateError {
  id?: number;
  error: PlainError;
  /** Circus has it too, and will report it if the file gets to its end. */
  isFiled?: boolean;
  /** It came from work that nothing waited for, and its message should say so. */
  isLate?: boolean;
}

export type Coverage = Pick<TestResult, 'coverage' | 'v8Coverage'>;

export interface FileEnd {
  tests: FinishedTest[];
  /** Jest's result for this load. Its `failureMessage` keeps only what belongs to no test. */
  result: TestResult;
  /** Under `--randomize`, the whole tree in the order of the shuffle. */
  order?: number[];
}

/** What a child tells the parent. Each event is written before the child goes on. */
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
  /** The failures that stand, and the timers that are cut off, if the process dies before the next such event. */
  | { type: 'at-death'; failures: LateError[]; timers: number }
  /** While there is a `warning`, it takes the place of any death. */
  | { type: 'exit-handlers'; warning?: string }
  | { type: 'warning'; text: string }
  | { type: 'late-complaint' }
  /** Jest has given an uncaught error to the running test, and nothing tells whose error it is. */
  | { type: 'stray-error' }
  | { type: 'exit-code'; code: number }
  | { type: 'log'; entry: LogEntry }
  | { type: 'print'; stream: OutputStream; text: string }
  | { type: 'coverage'; coverage: Coverage }
  | { type: 'expect-exit'; id: number; expected?: ExpectedExit; site?: Frame }
  | { type: 'exit-call'; frames: Frame[] }
  /** The process is about to load an addon, and these frames have asked for it. */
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
  /** In a traced run, the most bytes that the process has had in memory so far. */
  | { type: 'memory'; pid: number; peak: number }
  | ProcessEvent
  | TemplateEvent;

/** In a traced run, a child adds the calendar time to the events of its job. */
export type TimedEvent = Event & { at?: number };

/** A module's request for another, as Jest's resolver gets it. */
export interface Request {
  from: string;
  name: string;
  conditions?: string[];
}

/** What a process adds on another machine than Jest's. */
export type HostEvent =
  | { type: 'loaded'; file: string }
  /** `result` is absent if the request leads nowhere. */
  | { type: 'resolved'; request: Request; result?: string }
  | { type: 'unset-variable'; name: string };

/** How far a template has come: it has loaded Jest, the set-up files too, or a test file too. */
export type Stage = 'early' | 'set-up' | 'late';

export interface TemplateFacts {
  stage: Stage;
  /** Whether the loaded code has used the variable for the attempt or the one for the group. */
  usesIdentity?: boolean;
  /** The paths that the set-up has consulted, each with its fingerprint at that time. */
  consulted?: [path: string, fingerprint: string][];
}

/** Why a process cannot be forked at a stage, or at any later one. */
export interface Refusal {
  stage: Stage;
  reason: string;
  /** Whether the reason holds for all files with the same set-up, or only for the process's own file. */
  scope: 'set-up' | 'file';
  /** Whether later stages are still open, since the reason only keeps other files from sharing this one. */
  allowsLater?: boolean;
  /** Whether the process has given its job up. None of the job's tests or hooks has run. */
  givesUp?: boolean;
}

/** What a process that can be forked adds. */
export type TemplateEvent =
  /** The process goes no further, and waits to be forked. */
  | ({ type: 'template' } & TemplateFacts)
  | ({ type: 'no-template' } & Refusal)
  | { type: 'fork-start'; pid: number }
  /** `status` is from waitpid, and absent if the system refused the fork. */
  | { type: 'fork-end'; status?: number };

export type OutputStream = 'stdout' | 'stderr';

export type OnceOutcome = { json?: string } | { error: PlainError };

/** What a child asks. It blocks until the answer comes. */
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
  /** Milliseconds for which the run has been stopped since that date. */
  paused: number;
  /** Comes once the parent has read all raw output so far, which pins that output to its test. */
  flush: null;
  /** Comes once Jest's own process has heard all so far. */
  confirm: null;
  /** Comes once the parent has dealt with the subprocesses. */
  leaving: null;
}

export type Message = Event | Question;

export function isQuestion(message: Message): message is Question {
  return /^(select|transform|once|paused|flush|confirm)$/.test(message.type);
}

/** A child's end of the channel. */
export interface Link {
  emit(event: Event): void;
  ask<Q extends Question | Leaving>(question: Q): Answers[Q['type']];
}
