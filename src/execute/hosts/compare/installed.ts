import { createRequire } from 'node:module';
import path from 'node:path';
import { jestPath } from '../../../shared/jest/packages';
import { readOrEmpty } from '../../../shared/system/fallback';
import { memoize } from '../../../shared/system/memoize';
import { foldersUpFrom, isInstalled, NODE_MODULES } from '../../../shared/system/paths';

export function packageFoldersOf(folder: string): string[] {
  return createRequire(path.join(folder, 'package.json')).resolve.paths('any') ?? [];
}

export function packageFolders(root: string): string[] {
  return [root, path.dirname(jestPath('jest-config'))].flatMap(packageFoldersOf);
}

/** Lists the paths at which this machine might have a package's file that another machine has installed elsewhere. */
export function placesFor(file: string, root: string): string[] {
  if (!isInstalled(file)) return [];
  const inPackage = file.slice(file.lastIndexOf(NODE_MODULES) + NODE_MODULES.length);
  return packageFolders(root).map((folder) => path.join(folder, inPackage));
}

const namesPlatforms = memoize((folder: string): boolean =>
  /"(os|cpu)"\s*:\s*\[/.test(readOrEmpty(path.join(folder, 'package.json'))),
);

export function isPlatforms(file: string): boolean {
  const folder = foldersUpFrom(file).find((it) =>
    /[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/@]+$/.test(it),
  );
  return folder !== undefined && namesPlatforms(folder);
}
