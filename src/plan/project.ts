import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import type { TestContext } from '@jest/test-result';
import type { Config } from '@jest/types';
import { type Given, isWatching } from '../shared/jest/configs';
import { jestPackage } from '../shared/jest/packages';
import {
  checkTestRunner,
  configForChild,
  type ConsoleMode,
  consoleMode,
  findNonJson,
} from '../shared/jest/support';
import { reject, UsageError } from '../shared/options/checks';
import { DEFAULT_LEAK_TIMEOUT, type Settings } from '../shared/options/settings';
import type { ProjectSetup } from '../shared/protocol/job';
import { digestOf } from '../shared/system/digest';
import { isInstalled, realPathOf } from '../shared/system/paths';

export type GroupBy = (test: { path: string; titles: string[] }) => unknown;

export interface Project {
  id: string;
  config: Config.ProjectConfig;
  globalConfig: Config.GlobalConfig;
  context: TestContext;
  settings: Settings;
  setup: ProjectSetup;
  console: ConsoleMode;
  nonJson: string[];
  groupBy?: GroupBy;
  /** Under `--isolated-each`, each project is duplicated once per host. This is the host that runs this duplicate. */
  host?: string;
}

export async function openProject(
  context: TestContext,
  { globalConfig, options }: Given,
): Promise<Project> {
  const { config } = context;
  checkTestRunner(config);
  const settings = options.settingsOf(config);
  const file = settings.groupBy && (realPathOf(settings.groupBy) ?? settings.groupBy);
  const groupBy = file ? await loadGroupBy(file, config, isWatching(globalConfig)) : undefined;
  return { ...makeProject(context, globalConfig, settings), groupBy };
}

export function makeProject(
  context: TestContext,
  globalConfig: Config.GlobalConfig,
  settings: Settings,
): Project {
  const { config, moduleMap } = context;
  return {
    id: config.id,
    config,
    globalConfig,
    context,
    settings,
    setup: {
      config: configForChild(config),
      moduleMap: moduleMap.toJSON(),
      leakTimeout: settings.leakTimeout,
      leastGap: settings.leakTimeout > DEFAULT_LEAK_TIMEOUT ? settings.leakTimeout : 0,
    },
    console: consoleMode(config, globalConfig),
    nonJson: findNonJson(config),
    host: (config as { isolatedHost?: string }).isolatedHost,
  };
}

/** Loads the `groupBy` module through the project's transforms, so that it may be TypeScript. */
async function loadGroupBy(
  file: string,
  config: Config.ProjectConfig,
  isWatching: boolean,
): Promise<GroupBy> {
  const subject = `The setting "groupBy" (${file})`;
  let loaded: unknown;
  try {
    if (isWatching) forget(require.cache[file]);
    const load = await jestPackage('@jest/transform').createTranspilingRequire(config);
    loaded = await load(file, true);
    const isModule =
      !require.cache[file] || types.isModuleNamespaceObject(require.cache[file].exports);
    // Node keeps an ES module for good, so only a URL of its own shows an edit.
    if (isWatching && isModule)
      loaded = (
        (await import(`${pathToFileURL(file).href}?${digestOf(file)}`)) as { default: unknown }
      ).default;
  } catch (error) {
    const reason = (error as Error).message.replace(/\nRequire stack:[^]*/, '');
    throw new UsageError(`${subject} could not be loaded: ${reason}`);
  }
  if (typeof loaded !== 'function') reject(subject, 'a module that exports a function', loaded);
  return loaded as GroupBy;
}

/** Drops a module and the project's modules that it has required from Node's cache, so that watch mode sees their edits. */
function forget(loaded: NodeJS.Module | undefined): void {
  if (!loaded || require.cache[loaded.filename] !== loaded) return;
  delete require.cache[loaded.filename];
  loaded.children.filter(({ filename }) => !isInstalled(filename)).forEach(forget);
}
