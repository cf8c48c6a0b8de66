import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { tryOr } from '../system/fallback';
import { foldersUpFrom } from '../system/paths';

/** Whether a package is installed for the code in a folder, or for any of that code's dependencies. */
export function hasPackage(name: string, folder: string): boolean {
  const modules = foldersUpFrom(folder).map((it) => path.join(it, 'node_modules'));
  // Under Yarn's Plug'n'Play there are no folders to look in.
  if (process.versions.pnp || modules.some((it) => existsSync(path.join(it, name)))) return true;
  // The search goes by depth, since the packages of a dependency or a workspace lie near the top.
  const queue = [...modules, folder];
  for (const it of queue) {
    if (path.basename(it) === 'node_modules' && existsSync(path.join(it, name))) return true;
    for (const entry of tryOr([], () => readdirSync(it, { withFileTypes: true })))
      if (entry.isDirectory() && entry.name !== '.git') queue.push(path.join(it, entry.name));
  }
  return false;
}
