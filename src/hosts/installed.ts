import { createRequire } from 'node:module';
import path from 'node:path';
import { jestPath } from '../jest/packages';

const NODE_MODULES = `${path.sep}node_modules${path.sep}`;

export function isInstalled(file: string): boolean {
  return file.includes(NODE_MODULES);
}

/** Where this machine might have a file of a package that another has installed in some other place. */
export function placesFor(file: string, root: string): string[] {
  if (!isInstalled(file)) return [];
  const inPackage = file.slice(file.lastIndexOf(NODE_MODULES) + NODE_MODULES.length);
  const seekers = [path.join(root, 'package.json'), jestPath('jest-config')];
  const folders = seekers.flatMap((from) => createRequire(from).resolve.paths('any') ?? []);
  return folders.map((folder) => path.join(folder, inPackage));
}
