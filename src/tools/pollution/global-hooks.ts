import type { Config } from '@jest/types';
import type { RunContext } from '../../run/context';
import { jestPackage } from '../../shared/jest/packages';
import { UsageError } from '../../shared/options/checks';

const HOOKS = ['globalTeardown', 'globalSetup'] as const;

type Hook = (globalConfig: Config.GlobalConfig, config: Config.ProjectConfig) => unknown;

/**
 * Runs `globalTeardown` and `globalSetup` again, as between two runs of watch mode, so that a trial does not find what
 * earlier trials have left on disk or in a database.
 */
export async function setUpAgain({ globalConfig, files, executors }: RunContext): Promise<void> {
  const configs = [...new Set(files.map(({ project }) => project.config))];
  const [first] = configs;
  if (!first) return;
  for (const name of HOOKS) {
    for (const file of new Set([...configs, globalConfig].flatMap((it) => it[name] || []))) {
      const config = configs.find((it) => it[name] === file) ?? first;
      const transformer = await jestPackage('@jest/transform').createScriptTransformer(config);
      await transformer
        .requireAndTranspileModule<Hook>(
          file,
          async (hook) => void (await hook(globalConfig, config)),
        )
        .catch((error: unknown) => {
          throw new UsageError(
            `${name} failed when it ran again between two trials: ${String(error)}`,
          );
        });
    }
  }
  executors.rereadVariables();
}

export function hasGlobalHooks({ globalConfig, files }: RunContext): boolean {
  const configs = [globalConfig, ...files.map(({ project }) => project.config)];
  return configs.some((config) => HOOKS.some((name) => config[name]));
}
