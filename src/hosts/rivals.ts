import { existsSync } from 'node:fs';
import path from 'node:path';
import { isInstalled } from './installed';

const EXTENSIONS = ['js', 'jsx', 'cjs', 'mjs', 'ts', 'tsx', 'cts', 'mts', 'json'];

/** The files that a request for a module might have led to instead, from its folder. A host that lacks one may load the wrong module. */
export function rivalsOf(file: string): string[] {
  if (isInstalled(file)) return [];
  const { dir, name } = path.parse(file);
  const stems = name === 'index' ? [name, path.join('..', path.basename(dir))] : [name];
  const names = stems.flatMap((stem) => EXTENSIONS.map((extension) => `${stem}.${extension}`));
  return names.filter((it) => existsSync(path.join(dir, it)));
}
