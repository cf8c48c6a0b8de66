import { existsSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { tryOr } from '../system/fallback';
import {
  capacities,
  checkObject,
  type Checks,
  count,
  duration,
  durationFrom,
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
import { type Flags, isolateMode } from './flags';
import { hostTexts } from './hosts';
import { hasPackage } from './installed';
import { mayMention, readJsonFile } from './text-file';

/** The default of `leakTimeout`, which is a process's guess at the length of a gap whose tests have not run yet. */
export const DEFAULT_LEAK_TIMEOUT = 200;

const PACKAGE_NAME = /^(@[\w.~-]+\/)?\w[\w.~-]*$/;

/** The folder from which a setting's relative paths start, and the folder that `<rootDir>` stands for. */
type Folders = Record<'base' | 'rootDir', string>;

/** Each setting with its check, and with its default if it has one. */
const SETTINGS = {
  isolate: [isolateMode, false],
  timeout: [duration],
  retries: [count, 0],
  timings: [file],
  stallTimeout: [duration, 300_000],
  stopTimeout: [duration, 30_000],
  maxRestarts: [count, Infinity],
  leaks: [oneOf('warn', 'fail', 'ignore'), 'warn'],
  leakTimeout: [durationFrom.bind(null, 0), DEFAULT_LEAK_TIMEOUT],
  flaky: [oneOf('warn', 'fail'), 'warn'],
  start: [oneOf('spawn', 'fork'), 'spawn'],
  forkSafe: [packagesOrPaths, []],
  crashStacks: [flag, true],
  env: [variables, {}],
  execArgv: [nodeFlags, []],
  execPath: [program],
  locks: [capacities, {}],
  groupBy: [file],
  hosts: [hostTexts, []],
  hostEnv: [variableNames, []],
  hostFiles: [names, []],
  hostInstall: [name],
  hostTimeout: [durationFrom.bind(null, 1000), 60_000],
} satisfies Record<string, Row>;

type Row = [check: (value: unknown, subject: string, folders: Folders) => unknown, usual?: unknown];
type ValueOf<It extends Row> = ReturnType<It[0]> | (It['length'] extends 2 ? never : undefined);
export type Settings = { [Name in keyof typeof SETTINGS]: ValueOf<(typeof SETTINGS)[Name]> };

const rows: [string, Row][] = Object.entries(SETTINGS);
const defaults = Object.fromEntries(
  rows.flatMap(([key, row]) => (1 in row ? [[key, row[1]]] : [])),
);

export function resolveSettings(
  { rootDir, runnerOptions }: { rootDir: string; runnerOptions?: unknown },
  flags: Flags,
): Settings {
  const { isolate, timeout, retries, timings, flaky, start, hosts } = flags;
  const fromFlags = { isolate, timeout, retries, timings, flaky, start, hosts };
  const ofRunner = 'the options of jest-isolated/runner';
  const settings = {
    ...(defaults as Settings),
    ...readPackageSettings(rootDir, rootDir),
    ...checkSettings(runnerOptions ?? {}, ofRunner, { base: rootDir, rootDir }),
    ...checkSettings(fromFlags, 'the flags', { base: process.cwd(), rootDir }),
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
    return checkSettings(manifest['jest-isolated'], source, { base: folder, rootDir });
  }
  const parent = path.dirname(folder);
  return parent === folder ? {} : readPackageSettings(parent, rootDir);
}

function checkSettings(value: unknown, source: string, folders: Folders): Partial<Settings> {
  const checks = rows.map(([key, [check]]) => [
    key,
    (it: unknown, subject: string) => check(it, subject, folders),
  ]);
  return checkObject(value, Object.fromEntries(checks) as Checks<Settings>, 'setting', source);
}

function file(value: unknown, subject: string, { base, rootDir }: Folders): string {
  const given = name(value, subject).replace('<rootDir>', () => rootDir);
  return path.resolve(base, given);
}

/** A program with no slash in its name stays as it is, and is looked up on PATH. */
function program(value: unknown, subject: string, folders: Folders): string {
  return (/[\\/]/.test(name(value, subject)) ? file : name)(value, subject, folders);
}

function packagesOrPaths(value: unknown, subject: string, folders: Folders): string[] {
  const wanted =
    "a list of installed packages and of paths that exist, such as ['uid', './ids.js']";
  return names(value, subject).map((item) => {
    if (PACKAGE_NAME.test(item) && hasPackage(item, folders.base)) return item;
    const found = file(item, subject, folders);
    return existsSync(found) ? realpathSync(found) : reject(subject, wanted, item);
  });
}
