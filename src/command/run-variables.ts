import type * as Hosts from '../execute/hosts';
import type { Configs } from '../shared/jest/command-line';
import type { Flags } from '../shared/options/flags';
import { isRemote, parseHosts } from '../shared/options/hosts';
import { resolveSettings } from '../shared/options/settings';
import { announceRun } from '../shared/system/run-id';
import { offerVariable } from '../shared/system/set-variables';
import { isAdoptable } from './configs';

const WORKER_COUNT = 'JEST_ISOLATED_WORKER_COUNT';

export function withRunVariables({ globalConfig, configs }: Configs, flags: Flags): Configs {
  const config = configs.find(isAdoptable);
  if (!config) return { globalConfig, configs };
  const { maxWorkers, watch, watchAll, watchPlugins } = globalConfig;
  const settings = resolveSettings(config, flags);
  const hosts = flags.list || flags.isolation === false ? [] : parseHosts(settings.hosts);
  announceRun();
  if (hosts.some(isRemote)) {
    // JEST_ISOLATED_WORKER_COUNT is computed only when it is read, since counting the slots costs a connection to each host.
    offerVariable(WORKER_COUNT, () => {
      const { countSlots, startLimitOf } = module.require('../execute/hosts') as typeof Hosts;
      return String(countSlots(hosts, maxWorkers, startLimitOf(settings)));
    });
  } else process.env[WORKER_COUNT] = String(maxWorkers * Math.max(hosts.length, 1));
  if (!watch && !watchAll) return { globalConfig, configs };
  const plugin = { path: require.resolve('./watch-plugin'), config: {} };
  return {
    globalConfig: { ...globalConfig, watchPlugins: [...(watchPlugins ?? []), plugin] },
    configs,
  };
}
