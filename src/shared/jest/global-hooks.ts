import type { Config } from '@jest/types';
import type { Configs } from './configs';
import { jestPackage } from './packages';

type Hook = (globalConfig: Config.GlobalConfig, config: Config.ProjectConfig) => unknown;

/** Runs the `globalSetup` or the `globalTeardown` of the given projects and of the root config, as Jest does. */
export async function runGlobalHook(
  name: 'globalSetup' | 'globalTeardown',
  { globalConfig, configs }: Configs,
): Promise<void> {
  const [first] = configs;
  if (!first) return;
  for (const file of new Set([...configs, globalConfig].flatMap((it) => it[name] || []))) {
    const config = configs.find((it) => it[name] === file) ?? first;
    const transformer = await jestPackage('@jest/transform').createScriptTransformer(config);
    await transformer.requireAndTranspileModule<Hook>(
      file,
      async (hook) => void (await hook(globalConfig, config)),
    );
  }
}

export function hasGlobalHooks({ globalConfig, configs }: Configs): boolean {
  return [globalConfig, ...configs].some((it) => it.globalSetup ?? it.globalTeardown);
}
