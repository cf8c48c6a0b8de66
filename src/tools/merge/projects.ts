// This file tells Jest's projects apart across checkouts, and across CI jobs that Jest gave different roots.
import { existsSync } from 'node:fs';
import path from 'node:path';
import type { Config } from '@jest/types';
import type { Configs } from '../../shared/jest/configs';
import { relativePath } from '../../shared/system/paths';
import type { Line, ShardResults } from './format';
import { backTo } from './move-line';

export function nameProjects(
  configs: readonly Config.ProjectConfig[],
  rootDir: string,
): Map<string, Config.ProjectConfig> {
  const seen: string[] = [];
  const nameOf = ({ rootDir: own, displayName }: Config.ProjectConfig): string => {
    const name = `${relativePath(rootDir, own) || '.'} ${displayName?.name ?? ''}`.trim();
    const namesakes = seen.filter((it) => it === name).length;
    seen.push(name);
    return namesakes > 0 ? `${name} #${namesakes + 1}` : name;
  };
  return new Map(configs.map((config) => [nameOf(config), config]));
}

export function isSelected(
  { displayName }: Config.ProjectConfig,
  { selectProjects, ignoreProjects }: Config.Argv,
): boolean {
  const isIn = (names: string[]): boolean => names.some((name) => name === displayName?.name);
  return (!selectProjects || isIn(selectProjects)) && !isIn(ignoreProjects ?? []);
}

/**
 * Finds the folder of this checkout that was a shard's `rootDir`. That may be one project's root, if the shard ran
 * under `--projects` or in a package's folder. The paths in `lines` must still have the root placeholder.
 */
export function findRoot(
  header: ShardResults['header'],
  lines: readonly Line[],
  { globalConfig: { rootDir }, configs }: Configs,
): string {
  const files = lines.filter((it) => it.type === 'file');
  const names = [
    ...header.projects.map(({ name }) => name),
    ...files.map(({ project }) => project),
  ];
  // A local folder that has all the shard's test files is the best match for its root.
  // Failing that, one with some of them is used.
  const fits = (folder: string, amount: 'every' | 'some'): boolean => {
    const [projects, move] = [nameProjects(configs, folder), backTo(folder)];
    return (
      names.every((name) => projects.has(name)) &&
      files[amount](({ result }) => existsSync(move.path(result.testFilePath)))
    );
  };
  const folders = [rootDir, ...configs.map((config) => config.rootDir), process.cwd()];
  const namesakes = folders.filter((folder) => path.basename(folder) === header.rootName);
  const candidates = [...new Set([rootDir, ...namesakes, ...folders])];
  return (
    candidates.find((it) => fits(it, 'every')) ??
    candidates.find((it) => fits(it, 'some')) ??
    rootDir
  );
}
