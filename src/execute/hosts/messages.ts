// These are the messages between Jest's process and an agent. Both must be the same build of this
// package, so the messages have no version. Every path is a path on Jest's machine.
import type { Config } from '@jest/types';
import type { Group } from '../../plan/group';
import type { TestFile } from '../../plan/test-file';
import type { Settings } from '../../shared/options/settings';
import type { Death } from '../../shared/protocol/death';
import type { Event, OutputStream, Question } from '../../shared/protocol/events';
import type { NonEmpty } from '../../shared/system/lists';
import type { Variables } from '../../shared/system/variables';
import type { Job } from '../job';
import type { RunOptions } from '../resources';
import type { JobEnd } from '../supervise/supervisor';
import type { Build, Checklist, Fact } from './compare/facts';

export interface Setup {
  host: string;
  /** `root` is the folder that hosts have a copy of. `inner` is the path from `root` to Jest's working directory. */
  root: string;
  inner: string;
  /**
   * The git checkout around the project's root, and the names of its
   * top-level folders, by which a host finds its own checkout.
   */
  outer?: { folder: string; names: string[] };
  globalConfig: Config.GlobalConfig;
  projects: {
    config: Config.ProjectConfig;
    settings: Settings;
    mocks: [name: string, file: string][];
  }[];
  variables: Variables;
  execArgv: string[];
  checklist: Checklist;
  runId: string;
  run: RunOptions;
  timeout: number;
  date: number;
}

export interface RemoteJob extends Pick<Job, 'attempt' | 'trial'> {
  isolates: boolean;
  slot: number;
  group?: Pick<Group, 'name' | 'mark'>;
  parts: NonEmpty<
    { project: string; tests: number[] } & Pick<
      TestFile,
      'path' | 'fileMark' | 'environment' | 'mayHaveMarks' | 'isDiscovered'
    >
  >;
}

export type RemoteQuestion = Question & { type: 'select' | 'once' | 'confirm' };

export type ToAgent =
  /** Tells an agent that other hosts are still starting. The agent gives up after `limit` milliseconds of silence. */
  | { type: 'wait'; limit: number }
  | { type: 'setup'; setup: Setup }
  /** The variables that `globalSetup` has set when it ran again. */
  | { type: 'variables'; variables: Variables }
  | { type: 'job'; id: number; job: RemoteJob }
  /** Answers a child's question. The answer to `select` also has the names of the selected tests. */
  | { type: 'answer'; id: number; value: unknown; names?: [number, string][] }
  | { type: 'release'; isRunOver: boolean }
  | { type: 'stop'; signal: NodeJS.Signals };

export type FromAgent =
  | Reply
  | { type: 'failure'; message: string }
  /** Describes a file or an import on the host, for Jest's process to compare with its own before any result depends on it. */
  | { type: 'fact'; fact: Fact }
  | { type: 'write'; stream: OutputStream; data: string }
  /** The exit code that Jest has set in a child. It fails the run, as it would with `--runInBand`. */
  | { type: 'exit-code'; code: number }
  | JobUpdate;

export type Reply =
  { type: 'hello'; build: Build; slots: number } | { type: 'ready' } | { type: 'released' };

export type JobUpdate = { id: number } & (
  | { type: 'event'; event: Event }
  | { type: 'output'; stream?: OutputStream; data: string }
  | { type: 'ask'; question: RemoteQuestion }
  | ({ type: 'end'; mayDieIdle: boolean } & JobEnd)
  | { type: 'idle-death'; death?: Death }
);
