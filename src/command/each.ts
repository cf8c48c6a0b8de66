import type { Config } from '@jest/types';
import type { Configs } from '../shared/jest/command-line';
import { UsageError } from '../shared/options/checks';
import type { Flags } from '../shared/options/flags';
import { parseHosts } from '../shared/options/hosts';
import { resolveSettings } from '../shared/options/settings';
import { isAdoptable } from './configs';

/** Makes a copy of each project for each host, for `--isolated-each`, so that Jest's counts of tests stay right. */
export function forEachHost({ globalConfig, configs }: Configs, flags: Flags): Configs {
  if (globalConfig.updateSnapshot === 'all')
    throw new UsageError(
      '--isolated-each cannot update snapshots, since hosts may disagree. Run -u without it.',
    );
  const copy = (config: Config.ProjectConfig): Config.ProjectConfig[] => {
    const hosts = parseHosts(resolveSettings(config, flags).hosts);
    if (hosts.length === 0)
      throw new UsageError('--isolated-each needs hosts. List them with --isolated-host.');
    const { id, displayName } = config;
    return hosts.map(({ name }, place) => ({
      ...config,
      id: `${id}-${place + 1}`,
      displayName: {
        color: 'white',
        ...displayName,
        name: [displayName?.name, name].filter(Boolean).join(' '),
      },
      isolatedHost: name,
    }));
  };
  return {
    globalConfig: { ...globalConfig, updateSnapshot: 'none' },
    configs: configs.flatMap((config) => (isAdoptable(config) ? copy(config) : [config])),
  };
}
