import { existsSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { tryOr } from '../system/fallback';
import type { Variables } from '../system/variables';
import {
  capacities,
  checkObject,
  type Checks,
  count,
  duration,
  flag,
  isRecord,
  name,
  names,
  nodeFlags,
  oneOf,
  reject,
  variableNames,
  variables,
} from './checks';
import { type Flags, type IsolateMode, isolateMode } from './flags';
import { hostTexts } from './hosts';
import { hasPackage } from './installed';
import { mayMention, readJsonFile } from './text-file';

export interface Settings {
  isolate: IsolateMode | false;
  timeout?: number;
  retries: number;
  timings?: string;
  stallTimeout: number;
  stopTimeout: number;
  maxRestarts: number;
  leaks: 'warn' | 'fail' | 'ignore';
  leakTimeout: number;
  flaky: 'warn' | 'fail';
  start: 'spawn' | 'fork';
  forkSafe: string[];
  crashStacks: boolean;
  env: Variables;
  execArgv: string[];
  execPath?: string;
  locks: Record<string, number>;
  groupBy?: string;
  hosts: string[];
  hostEnv: string[];
  hostFiles: string[];
  hostInstall?: string;
  hostTimeout: number;
}

/** The default of `leakTimeout`, which is a process's guess at the length of a gap whose tests have not run yet. */
export const DEFAULT_LEAK_TIMEOUT = 200;

const PACKAGE_NAME = /^(@[\w.~-]+\/)?\w[\w.~-]*$/;

const defaults: Settings = {
  isolate: false,
  retries: 0,
  stallTimeout: 300_000,
  stopTimeout: 30_000,
  maxRestarts: Infinity,
  leaks: 'warn',
  leakTimeout: DEFAULT_LEAK_TIMEOUT,
  flaky: 'warn',
  start: 'spawn',
  forkSafe: [],
  crashStacks: true,
  env: {},
  execArgv: [],
  locks: {},
  hosts: [],
  hostEnv: [],
  hostFiles: [],
  hostTimeout: 60_000,
};

export function resolveSettings(
  { rootDir, runnerOptions }: { rootDir: string; runnerOptions?: unknown },
  flags: Flags,
): Settings {
  const { isolate, timeout, retries, timings, flaky, start, hosts } = flags;
  const fromFlags = { isolate, timeout, retries, timings, flaky, start, hosts };
  const settings = {
    ...defaults,
    ...readPackageSettings(rootDir, rootDir),
    ...checkSettings(runnerOptions ?? {}, 'the options of jest-isolated/runner', rootDir, rootDir),
    ...checkSettings(fromFlags, 'the flags', process.cwd(), rootDir),
  };
  // `--isolated-repeat` isolates every test, unless a flag says otherwise or a setting gives another way.
  return {
    ...settings,
    isolate: flags.isolate ?? (settings.isolate || (flags.repeat ? 'test' : false)),
  };
}

/** Reads the settings from the nearest package.json that has them, so that a monorepo can set them once. */
function readPackageSettings(folder: string, rootDir: string): Partial<Settings> {
  const file = path.join(folder, 'package.json');
  // A broken package.json is an error only if it seems to hold settings.
  const hasKey = mayMention(file, /"jest-isolated"\s*:(?!\s*")/);
  const manifest = hasKey ? readJsonFile(file) : tryOr(undefined, () => readJsonFile(file));
  if (isRecord(manifest) && 'jest-isolated' in manifest) {
    const source = `the "jest-isolated" key of ${file}`;
    return checkSettings(manifest['jest-isolated'], source, folder, rootDir);
  }
  const parent = path.dirname(folder);
  return parent === folder ? {} : readPackageSettings(parent, rootDir);
}

function checkSettings(
  value: unknown,
  source: string,
  base: string,
  rootDir: string,
): Partial<Settings> {
  const file = (item: unknown, subject: string): string =>
    path.resolve(
      base,
      name(item, subject).replace('<rootDir>', () => rootDir),
    );
  const packageOrPath = (item: string, subject: string): string => {
    if (PACKAGE_NAME.test(item) && hasPackage(item, base)) return item;
    const found = file(item, subject);
    if (existsSync(found)) return realpathSync(found);
    return reject(
      subject,
      "a list of installed packages and of paths that exist, such as ['uid', './ids.js']",
      item,
    );
  };
  const checks: Checks<Settings> = {
    isolate: isolateMode,
    timeout: duration,
    retries: count,
    timings: file,
    stallTimeout: duration,
    stopTimeout: duration,
    maxRestarts: count,
    leaks: oneOf('warn', 'fail', 'ignore'),
    leakTimeout: (item, subject) => duration(item, subject, 0),
    flaky: oneOf('warn', 'fail'),
    start: oneOf('spawn', 'fork'),
    forkSafe: (items, subject) => names(items, subject).map((it) => packageOrPath(it, subject)),
    crashStacks: flag,
    env: variables,
    execArgv: nodeFlags,
    // An `execPath` with no slash stays as it is, and is looked up on PATH.
    execPath: (item, subject) => (/[\\/]/.test(name(item, subject)) ? file : name)(item, subject),
    locks: capacities,
    groupBy: file,
    hosts: hostTexts,
    hostEnv: variableNames,
    hostFiles: names,
    hostInstall: name,
    hostTimeout: (item, subject) => duration(item, subject, 1000),
  };
  return checkObject(value, checks, 'setting', source);
}
