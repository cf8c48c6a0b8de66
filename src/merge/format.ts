// A results file is lines of JSON: a header, a line for each test file, the coverage, and an end.
import path from 'node:path';
import type { TestResult } from '@jest/test-result';
import type { Config } from '@jest/types';
import { relativePath } from '../plan/project';
import type { Coverage } from '../protocol/events';
import { type Move, movingText } from '../protocol/relocate';
import type { Timing } from '../schedule/timings';

export const FORMAT = 'jest-isolated results';
export const VERSION = 1;

/** Stands for Jest's root. No path has a NUL. */
const ROOT = '\0root';

export interface Header {
  format: typeof FORMAT;
  version: typeof VERSION;
  shard: { index: number; count: number };
  /** What all the parts of a run must agree on. */
  run: {
    jest?: string;
    commit?: string;
    testNamePattern?: string;
    coverage?: Pick<
      Config.GlobalConfig,
      'coverageProvider' | 'collectCoverageFrom' | 'coverageThreshold'
    >;
  };
}

export interface FileLine {
  type: 'file';
  project: string;
  /** What it has loaded that no earlier line has. A snapshot may change a file, which then has two digests. */
  inputs: { path: string; digests: (string | null)[] }[];
  timing: Timing;
  result: TestResult;
}

/** One source file's coverage, added up over the shard. */
export interface CoverageLine extends Coverage {
  type: 'coverage';
  path: string;
  digest: string | null;
  /** The place of the first test file that loaded it. */
  carrier: number;
}

export interface EndLine {
  type: 'end';
  /** How many lines lie between the header and this. */
  lines: number;
  /** How many test files the shard was to run. */
  planned: number;
  wasInterrupted: boolean;
  /** If the shard has failed. No result shows a failure of `globalTeardown`, for one. */
  exitCode?: number;
}

export type Line = FileLine | CoverageLine | EndLine;

export function awayFrom(rootDir: string): Move {
  return {
    path: (file) => (path.isAbsolute(file) ? `${ROOT}/${relativePath(rootDir, file)}` : file),
    text: movingText(rootDir, ROOT),
  };
}

export function backTo(rootDir: string): Move {
  return {
    path: (file) => (file.startsWith(ROOT) ? path.join(rootDir, file.slice(ROOT.length)) : file),
    text: (message) => message.replaceAll(ROOT, () => rootDir),
  };
}

/** Names each project, by its id, in a way that holds in any checkout. */
export function nameProjects(
  configs: Config.ProjectConfig[],
  rootDir: string,
): Record<string, string> {
  const seen: string[] = [];
  const nameOf = ({ rootDir: own, displayName }: Config.ProjectConfig): string => {
    const name = `${relativePath(rootDir, own) || '.'} ${displayName?.name ?? ''}`.trim();
    const namesakes = seen.filter((it) => it === name).length;
    seen.push(name);
    return namesakes > 0 ? `${name} #${namesakes + 1}` : name;
  };
  return Object.fromEntries(configs.map((config) => [config.id, nameOf(config)]));
}
