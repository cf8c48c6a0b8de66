import type { Config } from '@jest/types';
import type * as Forks from '../execute/fork';
import type { Configs } from '../shared/jest/command-line';
import { checkOutputs } from '../shared/jest/outputs';
import { jestPath } from '../shared/jest/packages';
import { checkTestRunner, hasOwnSequencer } from '../shared/jest/support';
import type { Flags } from '../shared/options/flags';
import { resolveSettings } from '../shared/options/settings';
import { isOwnFile } from '../shared/system/own-files';
import { watchVariables } from '../shared/system/set-variables';
import { orExit } from './usage';

export function adopt({ globalConfig, configs }: Configs, flags: Flags): Configs {
  orExit(() => checkOutputs(globalConfig, flags));
  const testSequencer = hasOwnSequencer(globalConfig)
    ? globalConfig.testSequencer
    : require.resolve('../sequencer');
  return {
    globalConfig: { ...globalConfig, testSequencer },
    configs: configs.map((config) => {
      if (!isAdoptable(config)) return config;
      orExit(() => checkEarly(config, flags));
      return { ...config, runner: require.resolve('../runner') };
    }),
  };
}

export function prepareForHosts(config: { rootDir: string }, flags: Flags): void {
  try {
    if (resolveSettings(config, flags).hosts.length > 0) watchVariables();
  } catch {
    // Invalid settings are reported later, when their project is checked.
  }
}

/** Turns off reporters, coverage, other runners and snapshot updates, for a command that prints its own findings. */
export function withoutReports({ globalConfig, configs }: Configs): Configs {
  const quiet = { reporters: [], silent: true, verbose: false, useStderr: true, notify: false };
  const inert = withoutWrites({ globalConfig, configs });
  return {
    globalConfig: { ...inert.globalConfig, ...quiet, testResultsProcessor: undefined },
    configs: inert.configs,
  };
}

/** Turns off other runners' projects, coverage, and the removal of obsolete snapshot files. */
export function withoutWrites({ globalConfig, configs }: Configs): Configs {
  const updateSnapshot = globalConfig.updateSnapshot === 'none' ? 'none' : 'new';
  return {
    globalConfig: { ...globalConfig, collectCoverage: false, updateSnapshot },
    configs: configs.filter(isAdoptable),
  };
}

/** Gives all projects the same runner options, so that one runner gets every file for `--isolated-list` or a pollution search. */
export function inOneRunner(configs: Config.ProjectConfig[]): Config.ProjectConfig[] {
  const { runnerOptions } = (configs[0] ?? {}) as Partial<Config.ProjectConfig>;
  // A project's own runner options are saved under another key, since its settings are still read from them.
  return configs.map((config) => ({
    ...config,
    ...(runnerOptions && { runnerOptions, ownRunnerOptions: config.runnerOptions }),
  }));
}

export function isAdoptable({ runner }: Config.ProjectConfig): boolean {
  return (
    runner === jestPath('jest-runner') ||
    isOwnFile(runner) ||
    /[\\/]jest-isolated[\\/]dist[\\/]runner\.js$/.test(runner)
  );
}

/** Validates a project's config before `globalSetup` runs. If the runner threw the error later, Jest would skip `globalTeardown`. */
function checkEarly(config: Config.ProjectConfig, flags: Flags): void {
  checkTestRunner(config);
  prepareForHosts(config, flags);
  if (resolveSettings(config, flags).start === 'fork')
    (module.require('../execute/fork') as typeof Forks).checkForKoffi();
}
