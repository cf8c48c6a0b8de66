import type { Config } from '@jest/types';
import { jestPackage } from '../jest/packages';
import { UsageError } from '../options/checks';
import type { RunContext } from '../schedule/context';

type Hook = (globalConfig: Config.GlobalConfig, config: Config.ProjectConfig) => unknown;

/**
 * Runs `globalTeardown` and `globalSetup` again, as between two runs of watch mode, so that a trial does not find what
 * earlier trials have left on disk or in a database. Hosts are left alone, since they keep the variables of the first set-up.
 */
export async function setUpAgain({ globalConfig, files, executors }: RunContext): Promise<void> {
  const configs = [...new Set(files.map(({ project }) => project.config))];
  const [first] = configs;
  if (!first || executors.hosts) return;
  for (const name of ['globalTeardown', 'globalSetup'] as const) {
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
