import type { LogEntry } from '@jest/console';
import type { Config } from '@jest/types';
import { UsageError } from '../options/checks';
import { escapeRegExp } from '../protocol/move';
import { fieldsOf, PATHS } from './internals';
import { jestPackage, jestPath } from './packages';

export function checkTestRunner({ testRunner }: Config.ProjectConfig): void {
  if (process.env.JEST_JASMINE === '1') {
    throw new UsageError('jest-isolated needs jest-circus. Unset JEST_JASMINE.');
  }
  if (!PATHS.circus.test(testRunner)) {
    throw new UsageError(
      `jest-isolated needs jest-circus, and testRunner is ${testRunner}. Remove testRunner from the Jest config.`,
    );
  }
}

export function wantsInBand(globalConfig: Config.GlobalConfig, isSerial: boolean): boolean {
  const { runInBand, detectOpenHandles, maxWorkers } = globalConfig;
  if (detectOpenHandles || runInBand !== undefined) return detectOpenHandles || runInBand;
  // Jest 29 records `--runInBand` only as one worker, so the flag is looked for on the command line.
  const program = require.main?.filename ?? '';
  if (!PATHS.command.test(program) && program !== require.resolve('../../bin')) {
    return isSerial && maxWorkers === 1;
  }
  const isFlag = (arg: string): boolean =>
    /^(-[befiou]*i[befiou]*|--run-?in-?band(=true)?)$/i.test(arg);
  return process.argv.slice(2).some(isFlag);
}

export function findNonJson(config: Config.ProjectConfig): string[] {
  const ancestors = new Set<unknown>();
  const visit = (value: unknown, place: string): string[] => {
    // `undefined` counts as non-JSON only in `globals` and `testEnvironmentOptions`, since many of Jest's options are unset.
    if (value === undefined)
      return /^(globals|testEnvironmentOptions)\./.test(place) ? [place] : [];
    if (typeof value !== 'object' || value === null) {
      const isJson =
        value === null || Number.isFinite(value) || /string|boolean/.test(typeof value);
      return isJson ? [] : [place];
    }
    const prototype: unknown = Object.getPrototypeOf(value);
    const isPlain = Array.isArray(value) || !prototype || !Object.getPrototypeOf(prototype);
    if (!isPlain || ancestors.has(value)) return [place];
    ancestors.add(value);
    const found = Object.entries(value).flatMap(([key, item]) => visit(item, `${place}.${key}`));
    ancestors.delete(value);
    return found;
  };
  return Object.entries(config).flatMap(([key, value]) => visit(value, key));
}

/** Whether Jest's arguments leave some test files or tests out. Jest 29 has one pattern for paths, and Jest 30 a list. */
export function isFiltered(config: Config.GlobalConfig): boolean {
  const { testPathPattern, testPathPatterns } = config as {
    testPathPattern?: string;
    testPathPatterns?: { patterns: string[] };
  };
  const { testNamePattern, onlyChanged, onlyFailures, findRelatedTests, shard, filter } = config;
  const paths = testPathPattern || testPathPatterns?.patterns.length;
  return [paths, testNamePattern, onlyChanged, onlyFailures, findRelatedTests, shard, filter].some(
    Boolean,
  );
}

export function isUsersSequencer(file: string): boolean {
  return ![jestPath('@jest/test-sequencer'), require.resolve('../../sequencer')].includes(file);
}

export interface ConsoleMode {
  silent: boolean;
  verbose: boolean;
  reported: boolean;
}

export function consoleMode(
  config: Config.ProjectConfig,
  globalConfig: Config.GlobalConfig,
): ConsoleMode {
  const { silent = globalConfig.silent, verbose = globalConfig.verbose } = config as {
    silent?: boolean;
    verbose?: boolean;
  };
  // Under `--verbose`, the reporter of newer Jest 30 skips the logs in a result.
  // That version is recognized by its console, which keeps logs too.
  const { CustomConsole } = jestPackage('@jest/console');
  const skips =
    verbose && 'logs' in fieldsOf('Console', new CustomConsole(process.stderr, process.stderr));
  return { silent: Boolean(silent), verbose: Boolean(verbose), reported: !skips };
}

/** Prints logs that the reporter leaves out, since under `--verbose` it assumes that they were printed live. */
export function printUnreported(
  logs: LogEntry[],
  { config, globalConfig }: { config: Config.ProjectConfig; globalConfig: Config.GlobalConfig },
): void {
  if (logs.length === 0 || consoleMode(config, globalConfig).reported) return;
  const text = jestPackage('@jest/console').getConsoleOutput(logs, config, globalConfig);
  process[globalConfig.useStderr ? 'stderr' : 'stdout'].write(`${text}\n`);
}

/** Returns a child's config, in which `automock` cannot turn `isolated` into an empty function. */
export function configForChild(config: Config.ProjectConfig): Config.ProjectConfig {
  if (!config.automock) return config;
  const entry = escapeRegExp(require.resolve('../../index'));
  const patterns = [...(config.unmockedModulePathPatterns ?? []), entry];
  return { ...config, unmockedModulePathPatterns: patterns };
}
