import type { Config } from '@jest/types';
import type { Run } from '../run/run';
import { isAdoptable } from '../shared/jest/configs';
import { UsageError } from '../shared/options/checks';
import { parseHosts } from '../shared/options/hosts';

/** Makes a copy of each project for each host, for `--isolated-each`, so that Jest's counts of tests stay right. */
export function forEachHost(run: Run): void {
  if (run.globalConfig.updateSnapshot === 'all')
    throw new UsageError(
      '--isolated-each cannot update snapshots, since hosts may disagree. Run -u without it.',
    );
  const copy = (config: Config.ProjectConfig): Config.ProjectConfig[] => {
    const hosts = parseHosts(run.options.settingsOf(config).hosts);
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
  run.change({ updateSnapshot: 'none' });
  run.configs = run.configs.flatMap((config) => (isAdoptable(config) ? copy(config) : [config]));
}
