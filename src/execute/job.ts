import type { Group, Part } from '../plan/group';
import type { Death } from '../protocol/death';
import type {
  Event,
  FinishedTest,
  OutputStream,
  Question,
  TimedEvent,
  Tree,
} from '../protocol/events';
import type { Selection } from '../protocol/job';
import type { LoadResult } from '../results/load-result';
import type { OutputLog } from '../results/output';

/** What is asked of a process. A restart, a retry and a first load's sequel are new jobs. */
export interface Job {
  readonly executor: Executor;
  /** The files to load, in order, each with its tests. A first load has none yet. */
  readonly parts: readonly Part[];
  readonly group?: Group;
  /** For a file's first load: takes its tree, and gives the job that the process goes on with. */
  readonly discover?: (tree: Tree, job: Job) => Job;
  /** Skipped and todo tests of other groups, which this job reports. */
  readonly passive?: readonly number[];
  /** Whether other processes load its file too. */
  readonly isSplit?: boolean;
  /** Counts retries or repetitions, from 1. */
  readonly attempt?: number;
  /** For an exact order of tests, in a search or a replay. */
  readonly trial?: {
    /** Tests get what they would in a shared worker. */
    asShared: boolean;
    /** The process starts without the settings' variables and flags. */
    isBare?: boolean;
    /** Note how tests change shared state. */
    probing?: boolean;
  };
}

/** What came of a job. */
export interface JobResult {
  readonly job: Job;
  readonly loads: readonly LoadResult[];
  readonly death?: Death;
  /** How many of its files it got to. */
  readonly started: number;
  /** Milliseconds in tests and hooks. */
  readonly spent: number;
  /** What it left: open handles, running processes, and a `console.error` that no hook could see. */
  readonly leaks: { handles: string[]; strays: string[]; complaint: boolean };
  readonly stateChanges: readonly string[];
  /** Where it ran, if hosts are listed. */
  readonly host?: string;
  /** For a process that lives on: its death, if that comes before its next job. */
  readonly aftermath?: Promise<Death | undefined>;
}

/** Where jobs run. */
export interface Executor {
  /** Whether each job gets a process that has run nothing else. */
  readonly isolates: boolean;
  /** For a message, such as "a shared worker". */
  describe(job: Job): string;
  run(job: Job, slot: number, observer: Observer): Promise<JobResult>;
  /** How a group's process will start, where there is a choice. It may load the group's file to see. */
  foresee?(job: Job, slot: number): Promise<Start | undefined>;
  /** Whether a slot that has run one of a file's jobs gains from running this one too. */
  gainsFromSameSlot?(job: Job): boolean;
  /** No more files will come. Processes that it keeps may go, and must if the run is over. */
  release?(isRunOver: boolean): Promise<unknown>;
  /** Ends at once whatever it keeps that the guard does not watch. */
  close?(): Promise<unknown>;
}

export interface Start {
  how: 'spawn' | 'early fork' | 'set-up fork' | 'late fork';
  why: string;
}

/** What the caller decides and hears while a job runs. `load` is a place in the job's parts. */
export interface Observer {
  select(load: number, tree: Tree): Selection;
  createOutput(load: number): OutputLog;
  nameOf(load: number, id: number): string;
  onTestStart?(load: number, event: Event & { type: 'test-start' }): void;
  onTestEnd?(load: number, test: FinishedTest): void;
  onEvent?(event: TimedEvent): void;
  /** Where hosts are listed, tells the slot that the job runs in. That is another than its own if a host is lost. */
  onSlot?(slot: number): void;
  /** Whether so many unnamed groups, with no variables or flags of their own, are waiting. */
  expectsPlainGroups?(count: number): boolean;
  /** On a host: passes the job's course on to Jest's own process, which decides. */
  relay?: Relay;
}

export interface Relay {
  ask(question: Question & { type: 'select' | 'once' | 'confirm' }): Promise<unknown>;
  event(event: Event): void;
  /** Without `stream`, it is a shared worker's, and only for the last lines before a death. */
  output(chunk: Buffer, stream?: OutputStream): void;
  loadAgain(): void;
}
