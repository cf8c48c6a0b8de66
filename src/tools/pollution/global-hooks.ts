import type { RunContext } from '../../run/context';
import { GLOBAL_HOOKS, runGlobalHook } from '../../shared/jest/global-hooks';
import { UsageError } from '../../shared/options/checks';

/**
 * Runs `globalTeardown` and `globalSetup` again, as between two runs of watch mode, so that a trial does not find what
 * earlier trials have left on disk or in a database.
 */
export async function setUpAgain({ globalConfig, files, executors }: RunContext): Promise<void> {
  const configs = [...new Set(files.map(({ project }) => project.config))];
  for (const name of GLOBAL_HOOKS) {
    await runGlobalHook(name, { globalConfig, configs }).catch((error: unknown) => {
      throw new UsageError(`${name} failed when it ran again between two trials: ${String(error)}`);
    });
  }
  executors.rereadVariables();
}

export function hasGlobalHooks({ globalConfig, files }: RunContext): boolean {
  const configs = [globalConfig, ...files.map(({ project }) => project.config)];
  return configs.some((config) => GLOBAL_HOOKS.some((name) => config[name]));
}
