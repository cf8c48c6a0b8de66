import type { Config } from '@jest/types';
import { checkForKoffi } from '../execute/fork/support';
import type * as HostSlots from '../execute/hosts/slots';
import type { Run, Tool } from '../run/run';
import { checkOutputs, isAdoptable } from '../shared/jest/configs';
import { checkTestRunner, isUsersSequencer } from '../shared/jest/support';
import { isRemote, parseHosts } from '../shared/options/hosts';
import { offerVariable, watchVariables } from '../shared/system/set-variables';
const WORKER_COUNT = 'JEST_ISOLATED_WORKER_COUNT';

/**
 * Makes this package the runner of each project that has Jest's own. The configs are checked here, before
 * `globalSetup`, so that a wrong one is refused at once.
 */
export function adopt(run: Run): void {
  const { options } = run;
  checkOutputs(run);
  if (!isUsersSequencer(run.sequencer)) run.sequencer = require.resolve('../sequencer');
  run.configs = run.configs.map((config) => {
    if (!isAdoptable(config)) return config;
    checkTestRunner(config);
    const { hosts, start } = options.settingsOf(config);
    if (hosts.length > 0) watchVariables();
    // A merge starts no process, so it needs no koffi even if the settings ask for forks.
    if (start === 'fork' && !options.flags.merge) checkForKoffi();
    return { ...config, runner: require.resolve('../runner') };
  });
}

/** Lets `globalSetup` read the number of slots. */
export function offerWorkerCount({ globalConfig: { maxWorkers }, configs, options }: Run): void {
  const config = configs.find(isAdoptable);
  if (!config) return;
  const settings = options.settingsOf(config);
  const { list, isolation } = options.flags;
  const hosts = list || isolation === false ? [] : parseHosts(settings.hosts);
  if (hosts.some(isRemote)) {
    // The number is computed only when it is read, since counting the slots costs a connection to each host.
    offerVariable(WORKER_COUNT, () => {
      const { countSlots } = module.require('../execute/hosts/slots') as typeof HostSlots;
      return String(countSlots(hosts, maxWorkers, settings));
    });
  } else process.env[WORKER_COUNT] = String(maxWorkers * Math.max(hosts.length, 1));
}

/** Turns off reporters, coverage, other runners and snapshot updates, for a command that prints its own findings. */
export function turnOffReports(run: Run): void {
  turnOffWrites(run);
  run.change({ reporters: [], testResultsProcessor: undefined, notify: false });
  run.change({ silent: true, verbose: false, useStderr: true });
}

/** Turns off other runners' projects, coverage, and the removal of obsolete snapshot files. */
export function turnOffWrites(run: Run): void {
  const updateSnapshot = run.globalConfig.updateSnapshot === 'none' ? 'none' : 'new';
  run.change({ collectCoverage: false, updateSnapshot });
  run.configs = run.configs.filter(isAdoptable);
}

/** Has a tool do the runner's work. All projects get the same runner options, so that one runner gets every file. */
export function replaceRunner(run: Run, tool: Tool): void {
  const { runnerOptions } = (run.configs[0] ?? {}) as Partial<Config.ProjectConfig>;
  run.tool = tool;
  // A project's own runner options are saved under another key, since its settings are still read from them.
  run.configs = run.configs.map((config) => ({
    ...config,
    ...(runnerOptions && { runnerOptions, ownRunnerOptions: config.runnerOptions }),
  }));
}
