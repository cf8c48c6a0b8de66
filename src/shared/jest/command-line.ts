import { createRequire } from 'node:module';
import path from 'node:path';
import type { Config } from '@jest/types';
import { findCoreFrom, jestPackage, useJest } from './packages';
import { fromCommand } from './sequencing';

export interface Configs {
  globalConfig: Config.GlobalConfig;
  configs: Config.ProjectConfig[];
}

/** Chooses the Jest of the project in the working directory, or else the one beside this package. */
export function useProjectJest(): void {
  const use = (from: string): void =>
    useJest({ jest: createRequire(from).resolve('jest'), '@jest/core': findCoreFrom(from) });
  try {
    use(path.resolve('package.json'));
  } catch {
    use(__filename);
  }
}

/**
 * Runs Jest's own command line, and changes the configs once Jest has read them. Passing `--runner` would not
 * do, since that flag replaces the runner of every project and drops their options.
 */
export async function runJest(
  args: string[],
  change: (configs: Configs, argv: Config.Argv) => Configs,
): Promise<void> {
  const jestConfig = jestPackage('jest-config');
  const { readConfigs } = jestConfig;
  const readAndChange: typeof readConfigs = async (...given) => {
    const read = await readConfigs(...given);
    const { globalConfig, configs } = change(read, given[0]);
    fromCommand.globalConfig = globalConfig;
    fromCommand.configs = configs;
    const frozen = configs.map((config) => Object.freeze(config));
    return { ...read, globalConfig: Object.freeze(globalConfig), configs: frozen };
  };
  Object.assign(jestConfig, { readConfigs: readAndChange });
  process.env.NODE_ENV ??= 'test';
  await jestPackage('jest').run(args);
}
