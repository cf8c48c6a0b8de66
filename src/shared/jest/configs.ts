import { statSync } from 'node:fs';
import path from 'node:path';
import type { Config } from '@jest/types';
import { UsageError } from '../options/checks';
import type { Flags } from '../options/flags';
import type { Options } from '../options/options';
import { tryOr } from '../system/fallback';
import { isOwnFile, isWithin, realPathOf } from '../system/paths';
import { junitFiles } from './junit';
import { jestPath } from './packages';

export interface Configs {
  globalConfig: Config.GlobalConfig;
  configs: Config.ProjectConfig[];
}

/** All that the user has given to a run. */
export interface Given extends Configs {
  readonly options: Options;
}

export function isWatching({ watch, watchAll }: Config.GlobalConfig): boolean {
  return watch || watchAll;
}

export function refuseWatch(globalConfig: Config.GlobalConfig, flag: string): void {
  if (isWatching(globalConfig)) throw new UsageError(`${flag} cannot run in watch mode.`);
}

/** Whether this package runs a project's files under the `jest-isolated` command, as it does in place of Jest's own runner. */
export function isAdoptable({ runner }: Config.ProjectConfig): boolean {
  return (
    runner === jestPath('jest-runner') ||
    isOwnFile(runner) ||
    /[\\/]jest-isolated[\\/]dist[\\/]runner\.js$/.test(runner)
  );
}

/** Lists the files and folders that a run writes. A folder that holds the project itself is left out. */
export function writtenBy({ globalConfig, configs, options: { flags } }: Given): string[] {
  const folders = [globalConfig.coverageDirectory, ...configs.map((it) => it.cacheDirectory)];
  return [
    ...outputsOf(globalConfig, flags).map(([, file]) => file),
    ...new Set(folders.filter((it) => !isWithin(it, globalConfig.rootDir))),
  ];
}

/** Lists the report files that a run writes, each with the flag or the reporter that asks for it. */
function outputsOf(
  globalConfig: Config.GlobalConfig,
  flags: Flags,
): [owner: string, file: string][] {
  const outputs: [string, string | false | undefined][] = [
    ['--isolated-results-output', flags.resultsOutput],
    ['--isolated-timings-output', flags.timingsOutput],
    ['--isolated-trace', flags.trace],
    ['--outputFile', globalConfig.json && globalConfig.outputFile],
    ...[...new Set(junitFiles(globalConfig))].map((file): [string, string] => ['jest-junit', file]),
  ];
  return outputs.flatMap(([owner, file]) => (file ? [[owner, resolve(file)]] : []));
}

/** The error for two uses of one file. A run that it refuses must not write Jest's JSON. */
export class OutputClash extends UsageError {}

/** Throws if one output would replace another, or a results file that the run reads. A device can take several outputs. */
export function checkOutputs({ globalConfig, options: { flags } }: Given): void {
  const owners = new Map<string, string>();
  for (const flag of ['merge', 'rerun'] as const)
    for (const file of flags[flag] ?? [])
      if (file !== true) owners.set(resolve(file), `--isolated-${flag}`);
  for (const [owner, file] of outputsOf(globalConfig, flags)) {
    if (owners.has(file) && tryOr(true, () => statSync(file).isFile()))
      throw new OutputClash(
        `${owners.get(file)} and ${owner} both name ${file}. Give each its own path.`,
      );
    owners.set(file, owner);
  }
}

function resolve(file: string): string {
  return realPathOf(path.resolve(file)) ?? path.resolve(file);
}
