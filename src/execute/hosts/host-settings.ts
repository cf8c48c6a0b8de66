// A host has one copy and one set of variables for all projects, so the settings for hosts come from the whole config.
// They never depend on which tests a run has selected, or on their order.
import type { Given } from '../../shared/jest/configs';
import { foldersUpFrom, isOwnFile, isWithin } from '../../shared/system/paths';
import type { Variables } from '../../shared/system/variables';
import { valueOf } from './setup';

export interface HostSettings {
  patterns: string[];
  variables: Variables;
  installs: string[];
}

/** `root` is the folder that is copied to each host, and `listed` are the run's hosts. */
export function gatherHostSettings(
  root: string,
  { globalConfig: { rootDir }, configs, options }: Given,
  listed: readonly string[] = [],
): HostSettings {
  const own = configs.filter(({ runner }) => isOwnFile(runner));
  const sources = own.some((it) => it.rootDir === rootDir) ? own : [{ rootDir }, ...own];
  const all = sources.map((it) => options.settingsOf(it));
  // A project with a different `hosts` list contributes no settings, since they may name secrets meant only for its own hosts.
  const shared = all.filter(
    ({ hosts }) => hosts.length === 0 || hosts.join('\0') === listed.join('\0'),
  );

  const folders = new Set(configs.flatMap((it) => foldersUpFrom(it.rootDir)));
  const around = [...folders].filter((it) => isWithin(root, it));
  const exclusions = [...all, ...around.map((it) => options.settingsOf({ rootDir: it }))]
    .flatMap(({ hostFiles }) => hostFiles)
    .filter((it) => it.startsWith('!'));
  const names = shared.flatMap(({ hostEnv }) => hostEnv);
  return {
    patterns: [...new Set([...shared.flatMap(({ hostFiles }) => hostFiles), ...exclusions])],
    variables: Object.fromEntries(names.map((name) => [name, valueOf(name) ?? null])),
    installs: [...new Set(shared.flatMap(({ hostInstall }) => hostInstall ?? []))],
  };
}
