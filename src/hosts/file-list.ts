import { existsSync, lstatSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { withEmptyRepository, withGitIn } from './git';

/** Git's name for empty content, which lets an index hold a name with no file behind it. */
const EMPTY_BLOB = 'e69de29bb2d1d6434b8b29ae775ad8c2e48c5391';
const LIST = ['ls-files', '-z', '--cached', '--others'];

/**
 * Lists the files that hosts should have, from the root and with forward slashes: those that git does
 * not ignore, changed by the `hostFiles` setting. Throws if git cannot answer.
 */
export function listFiles(root: string, patterns: readonly string[]): string[] {
  const globs = (isExclusion: boolean): string[] =>
    patterns
      .filter((it) => it.startsWith('!') === isExclusion)
      .map((it) => it.replace(/^!?(\.?\/)?|\/$/g, ''));
  return without(globs(true), listRepository(root, globs(false)), root);
}

/** Git lists a submodule or any other nested repository as one folder, so each is asked in its turn. */
function listRepository(folder: string, added: string[]): string[] {
  const names = withGitIn(folder, (git) => [
    ...git([...LIST, '--exclude-standard', '--exclude=node_modules', '--', '.']),
    ...(added.length > 0 ? git([...LIST, '--', ...pathspecs('glob', added)]) : []),
  ]);
  const real = realpathSync(folder);
  return [...new Set(names.map((it) => it.replace(/\/$/, '')))].flatMap((name) => {
    const kind = kindOf(path.join(real, name));
    if (kind !== 'repository') return kind === 'file' ? [name] : [];
    const inner = added.filter((it) => it.startsWith(`${name}/`));
    return listRepository(
      path.join(real, name),
      inner.map((it) => it.slice(name.length + 1)),
    ).map((it) => `${name}/${it}`);
  });
}

/** Puts all the names in one index, so that an exclusion reaches into nested repositories too. */
function without(excluded: string[], names: string[], root: string): string[] {
  if (excluded.length === 0) return names;
  return withEmptyRepository(root, (git) => {
    const entries = names.map((name) => `100644 ${EMPTY_BLOB}\t${name}\0`).join('');
    git(['update-index', '-z', '--index-info'], entries);
    return git(['ls-files', '-z', '--', '.', ...pathspecs('glob,exclude', excluded)]);
  });
}

function pathspecs(magic: string, globs: string[]): string[] {
  return globs.flatMap((it) => [`:(${magic})${it}`, `:(${magic})${it}/**`]);
}

/** A tracked file may have been deleted, or its folder replaced by a link that leads anywhere. */
function kindOf(file: string): 'file' | 'repository' | undefined {
  try {
    const stats = lstatSync(file);
    if (realpathSync(path.dirname(file)) !== path.dirname(file)) return undefined;
    if (stats.isFile() || stats.isSymbolicLink()) return 'file';
    return existsSync(path.join(file, '.git')) ? 'repository' : undefined;
  } catch {
    return undefined;
  }
}
