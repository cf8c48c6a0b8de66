import { createRequire } from 'node:module';
import path from 'node:path';
import { jestPath } from '../../jest/packages';

const NODE_MODULES = `${path.sep}node_modules${path.sep}`;

export function isInstalled(file: string): boolean {
  return file.includes(NODE_MODULES);
}

/** The folders in which Node looks for a package that a module in this folder asks for. */
export function packageFoldersOf(folder: string): string[] {
  return createRequire(path.join(folder, 'package.json')).resolve.paths('any') ?? [];
}

/** The folders in which the project and Jest find their packages. */
export function packageFolders(root: string): string[] {
  return [root, path.dirname(jestPath('jest-config'))].flatMap(packageFoldersOf);
}

/** Where this machine might have a file of a package that another has installed in some other place. */
export function placesFor(file: string, root: string): string[] {
  if (!isInstalled(file)) return [];
  const inPackage = file.slice(file.lastIndexOf(NODE_MODULES) + NODE_MODULES.length);
  return packageFolders(root).map((folder) => path.join(folder, inPackage));
}
