import { lstatSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { tryOr } from './fallback';

/** Whether a path is the folder or lies under it. Both paths must be absolute and normalized. */
export function isWithin(folder: string, file: string): boolean {
  return file === folder || file.startsWith(folder.endsWith(path.sep) ? folder : folder + path.sep);
}

export function foldersUpFrom(folder: string): string[] {
  const parent = path.dirname(folder);
  return parent === folder ? [folder] : [folder, ...foldersUpFrom(parent)];
}

/** Returns a relative path with forward slashes, which reads the same on every machine. */
export function relativePath(from: string, file: string): string {
  return path.relative(from, file).replaceAll(path.sep, '/');
}

export const NODE_MODULES = `${path.sep}node_modules${path.sep}`;

export function isInstalled(file: string): boolean {
  return file.includes(NODE_MODULES);
}

/** Returns the name of the installed package that a file belongs to. */
export function packageOf(file: string): string | undefined {
  return /.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)[\\/]/
    .exec(file)?.[1]
    ?.replace('\\', '/');
}

/** Follows the links in a path whose last parts need not exist. Returns `undefined` for a link that leads nowhere. */
export function realPathOf(file: string): string | undefined {
  try {
    return realpathSync.native(file);
  } catch {
    const parent = path.dirname(file);
    const above = parent !== file && !isThere(file) && realPathOf(parent);
    return above ? path.join(above, path.basename(file)) : undefined;
  }
}

/** Whether a path exists, even as a link that leads nowhere. */
export function isThere(file: string): boolean {
  return tryOr(false, () => Boolean(lstatSync(file)));
}

/** The folder of this package's compiled code, with a closing separator. */
export const OWN_FOLDER = path.join(__dirname, '../../');

export function isOwnFile(file: string): boolean {
  return file.startsWith(OWN_FOLDER);
}
