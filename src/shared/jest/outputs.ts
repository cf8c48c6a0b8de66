import { statSync } from 'node:fs';
import path from 'node:path';
import type { Config } from '@jest/types';
import { UsageError } from '../options/checks';
import type { Flags } from '../options/flags';
import { tryOr } from '../system/fallback';
import { isWithin, realPathOf } from '../system/paths';
import type { Configs } from './command-line';
import { junitFiles } from './junit';

/** Lists the files and folders that a run writes. A folder that holds the project itself is left out. */
export function writtenBy({ globalConfig, configs }: Configs, flags: Flags): string[] {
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

/** Throws if one output would replace another, or a results file that the run reads. A device can take several outputs. */
export function checkOutputs(globalConfig: Config.GlobalConfig, flags: Flags): void {
  const owners = new Map<string, string>();
  for (const flag of ['merge', 'rerun'] as const)
    for (const file of flags[flag] ?? [])
      if (file !== true) owners.set(resolve(file), `--isolated-${flag}`);
  for (const [owner, file] of outputsOf(globalConfig, flags)) {
    if (owners.has(file) && tryOr(true, () => statSync(file).isFile()))
      throw new UsageError(
        `${owners.get(file)} and ${owner} both name ${file}. Give each its own path.`,
      );
    owners.set(file, owner);
  }
}

function resolve(file: string): string {
  return realPathOf(path.resolve(file)) ?? path.resolve(file);
}
