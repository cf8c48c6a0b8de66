// What Jest's process and an agent say to each other. Both must be the same build of this package,
// so this has no version. Every path is as it reads on Jest's machine.
import type { Config } from '@jest/types';
import type { Job } from '../execute/job';
import type { Settings } from '../options/settings';
import type { Group } from '../plan/group';
import type { TestFile } from '../plan/test-file';
import type { Death } from '../protocol/death';
import type { Event, OutputStream, Question } from '../protocol/events';
import type { Variables } from '../system/variables';

export type Kind = 'groups' | 'shared';

/** What must be the same at both ends. */
export interface Build {
  plugin: string;
  pluginDigest: string;
  jest?: string;
  separator: string;
}

export interface Setup {
  host: string;
  /** The folder of which the host has a copy, and the way from there to Jest's working directory. */
  root: string;
  inner: string;
  globalConfig: Config.GlobalConfig;
  projects: { config: Config.ProjectConfig; settings: Settings }[];
  changes: Record<string, string[] | undefined>;
  variables: Variables;
  execArgv: string[];
  /** Files that shape every result, though no test loads them. */
  checked: string[];
  run: { runId: string; slots: number; isSmall: boolean; isRepeating: boolean };
  timeout: number;
  date: number;
}

export interface RemoteJob extends Pick<Job, 'attempt' | 'trial'> {
  kind: Kind;
  slot: number;
  group?: Pick<Group, 'name' | 'mark'>;
  parts: ({ project: string; tests: number[] } & Pick<
    TestFile,
    'path' | 'fileMark' | 'environment' | 'mayHaveMarks' | 'isDiscovered'
  >)[];
}

/** A file as the host has it. */
export interface Loaded {
  file: string;
  digest: string | null;
  /** It was made or changed during the run. */
  isNew?: boolean;
  /** From `rivalsOf`, those that exist. */
  rivals?: string[];
  /** Its package is for one system or processor. */
  isPlatforms?: boolean;
}

export type ToAgent =
  | { type: 'setup'; setup: Setup }
  | { type: 'job'; id: number; job: RemoteJob }
  /** With a selection come the labels of its tests. */
  | { type: 'answer'; id: number; value: unknown; names?: [number, string][] }
  | { type: 'release'; isRunOver: boolean }
  | { type: 'stop'; signal: NodeJS.Signals };

export type FromAgent =
  | { type: 'hello'; build: Build; slots: number }
  | { type: 'ready' }
  | { type: 'failure'; message: string }
  | ({ type: 'loaded' } & Loaded)
  | { type: 'write'; stream: OutputStream; data: string }
  | { type: 'released'; exitCode?: number }
  | JobNews;

export type JobNews = { id: number } & (
  | { type: 'event'; event: Event }
  | { type: 'output'; stream?: OutputStream; data: string }
  | { type: 'load-again' }
  | { type: 'ask'; question: Question }
  | { type: 'end'; death?: Death; strays: string[]; spent: number; hasAftermath: boolean }
  | { type: 'aftermath'; death?: Death }
);
