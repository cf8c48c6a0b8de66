import { readdirSync } from 'node:fs';
import path from 'node:path';
import ignore from 'ignore';
import { readOrEmpty, tryOr } from '../../shared/system/fallback';
import { relativePath } from '../../shared/system/paths';

/** Lists the files under a root that its `.gitignore` files do not ignore, for a machine on which git cannot. */
export function walk(root: string, folder = root, outer: Rules[] = []): string[] {
  const own = ignore().add(readOrEmpty(path.join(folder, '.gitignore')));
  const rules = [{ folder, own }, ...outer];
  return tryOr([], () => readdirSync(folder, { withFileTypes: true })).flatMap((entry) => {
    const file = path.join(folder, entry.name);
    const slash = entry.isDirectory() ? '/' : '';
    // The nearest `.gitignore` with a matching pattern decides.
    const match = rules
      .map((it) => tryOr(undefined, () => it.own.test(relativePath(it.folder, file) + slash)))
      .find((it) => it?.ignored || it?.unignored);
    if (match?.ignored || ['.git', '.hg', 'node_modules'].includes(entry.name)) return [];
    return slash ? walk(root, file, rules) : relativePath(root, file);
  });
}

interface Rules {
  folder: string;
  own: ignore.Ignore;
}
