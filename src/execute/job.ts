import type { Group, Part } from '../plan/group';
import type { Project } from '../plan/project';
import type { SecondRun } from '../results/gap-timing';
import type { Leaks } from '../results/leaks';
import type { LoadResult } from '../results/load-result';
import { OutputLog } from '../results/output';
import type { Death } from '../shared/protocol/death';
import type { OutputStream, Question, TimedEvent, Tree } from '../shared/protocol/events';
import type { Selection } from '../shared/protocol/job';
import type { NonEmpty } from '../shared/system/lists';
import type { Slot } from './slots';

/** A job is the work that is asked of one process. A restart, a retry and a continuation are new jobs. */
export interface Job {
  readonly executor: Executor;
  /** The files to load, in order, each with its tests. A file's first load has no tests yet. */
  readonly parts: NonEmpty<Part>;
  readonly group?: Group;
  /** Takes the tests that a file's first load has found, and returns the job that the same process runs next. Only a first load has it. */
  readonly discover?: (tree: Tree, job: Job) => Job;
  /** The skipped and todo tests of other groups, which this job reports. */
  readonly reportOnly?: readonly number[];
  /** Whether other processes load the job's file too. */
  readonly isSplit?: boolean;
  /** Whether a rerun tries only some of a process's tests, and may yet discard their results. */
  readonly isQuick?: boolean;
  /** Present if the job's tests have passed already, and run again to give their late work the right time. */
  readonly secondRun?: SecondRun;
  /** The number of the retry or repetition, counting the first attempt as 1. */
  readonly attempt?: number;
  /** Whether the job is one of the runs of `--isolated-repeat`. Each test then gets a single result after the last run. */
  readonly isRepetition?: boolean;
  /** Present if the job runs an exact order of tests, in a search for pollution or a replay. */
  readonly trial?: {
    /** Whether a trial's tests see the same `process` object as they would in a shared worker. */
    asShared: boolean;
    /** Whether a trial's process starts without the `env` and `execArgv` of this plugin's settings. */
    isBare?: boolean;
    probing?: boolean;
  };
}

export interface JobResult {
  readonly job: Job;
  readonly loads: readonly LoadResult[];
  readonly death?: Death;
  readonly started: number;
  readonly spent: number;
  readonly leaks: Leaks;
  readonly stateChanges: readonly string[];
  readonly host?: string;
  /** For a shared worker, resolves with the worker's death if that comes before its next job. */
  readonly idleDeath?: Promise<Death | undefined>;
}

export interface Executor {
  /** Whether each job gets a process that has run nothing else. */
  readonly isolates: boolean;
  describe(job: Job): string;
  run(job: Job, slot: Slot, observer: Observer): Promise<JobResult>;
  /** Predicts whether a group's process will be spawned or forked. It may load the group's file to find out. */
  predictStart?(job: Job, slot: Slot): Promise<Start | undefined>;
  gainsFromSameSlot?(job: Job): boolean;
  /** Tells the executor that no more test files will come. It may then end its idle processes, and must if `isRunOver`. */
  release?(isRunOver: boolean): Promise<unknown>;
}

export interface Start {
  how: 'spawn' | 'early fork' | 'set-up fork' | 'late fork';
  why: string;
}

/** The callbacks through which a job's caller selects tests and follows progress. `load` is an index in the job's parts. */
export interface Observer {
  select(load: number, tree: Tree): Selection;
  createOutput(load: number): OutputLog;
  nameOf(load: number, id: number): string;
  onEvent?(load: number, event: TimedEvent): void;
  /** In a run with hosts, receives the slot that the job runs in. The slot changes if the job's host is lost. */
  onSlot?(slot: number): void;
  /** Whether at least `count` unnamed groups with no `env` or `execArgv` are waiting to run. */
  expectsPlainGroups?: (project: Project, count: number) => boolean;
  relay?: Relay;
}

export const SILENT_OBSERVER: Observer = {
  select: () => ({ tests: [], wanted: [] }),
  createOutput: () => new OutputLog({ silent: true }),
  nameOf: () => '',
};

export interface Relay {
  ask(question: Question & { type: 'select' | 'once' | 'confirm' }): Promise<unknown>;

  /** Sends a child's raw output to Jest's process. Output without a `stream` is not printed, only kept for a death's message. */
  output(chunk: Buffer, stream?: OutputStream): void;
}

export function groupNameOf({ group, parts, trial }: Job): string | undefined {
  return group || trial ? group?.name : parts[0].file.fileMark?.group;
}
