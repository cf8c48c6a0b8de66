import path from 'node:path';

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
