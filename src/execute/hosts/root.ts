import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import { namesIn, readOrEmpty } from '../../shared/system/fallback';
import { foldersUpFrom, isWithin } from '../../shared/system/paths';
import { checkoutOf } from './git';

export const LOCKFILE =
  /^(package-lock\.json|npm-shrinkwrap\.json|yarn\.lock|pnpm-lock\.yaml|bun\.lockb?)$/;

/** Finds the folder of which hosts have a copy: the project's package, or the workspace that installs that package. */
export function findRoot(rootDir: string): string {
  // The home folder is never the project's root, or a stray package.json there would get all its files copied to hosts.
  const folders = foldersUpFrom(rootDir).filter((it) => it === rootDir || !isWithin(it, homedir()));
  const [nearest = rootDir, ...outer] = folders.filter((it) =>
    existsSync(path.join(it, 'package.json')),
  );
  const isWorkspace = (folder: string): boolean =>
    existsSync(path.join(folder, 'pnpm-workspace.yaml')) ||
    /"workspaces"\s*:/.test(readOrEmpty(path.join(folder, 'package.json')));
  return namesIn(nearest).some((name) => LOCKFILE.test(name))
    ? nearest
    : (outer.find(isWorkspace) ?? nearest);
}

/** Finds the top of a git checkout above the project's root. A checkout that contains the home folder is ignored. */
export function outerCheckoutOf(root: string): string | undefined {
  const checkout = checkoutOf(root);
  return checkout && checkout !== root && !isWithin(checkout, homedir()) ? checkout : undefined;
}
