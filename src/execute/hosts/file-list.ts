import { existsSync, lstatSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { withGitIn } from './git';
import { matching, parseHostFiles, pathspecsFor } from './host-files';

const LIST = ['ls-files', '-z', '--cached', '--others'];

/**
 * Lists the files that hosts should have, from the root and with forward slashes. They are the files that git
 * does not ignore, as changed by the `hostFiles` setting. Throws if git cannot answer.
 */
export function listFiles(root: string, patterns: readonly string[]): string[] {
  const { added, excluded } = parseHostFiles(root, patterns);
  const names = listRepository(realpathSync(root), added);
  const dropped = matching(excluded, names);
  return names.filter((it) => !dropped.has(it));
}

/** Whether a file's name had bytes that are not UTF-8, which Node has replaced. */
export function isGarbled(name: string): boolean {
  return name.includes('\ufffd');
}

/** Lists a repository's files. Git lists a nested repository as one folder, so each of those is asked in its turn. */
function listRepository(folder: string, added: string[]): string[] {
  const filesOf = (entry: string): string[] => {
    const name = entry.replace(/\/$/, '');
    const kind = kindOf(path.join(folder, name));
    if (kind !== 'repository') return kind === 'file' ? [name] : [];
    const inner = added.flatMap((it) =>
      it.startsWith(`${name}/`) ? it.slice(name.length + 1) : [],
    );
    return listRepository(path.join(folder, name), inner).map((it) => `${name}/${it}`);
  };
  return withGitIn(folder, (git) => {
    const usual = git([...LIST, '--exclude-standard', '--exclude=node_modules', '--', '.']);
    // Git lists a nested repository only as `name/`. The files inside are listed, and filtered by the outer ignore rules too.
    const nested = usual.filter((it) => it.endsWith('/')).flatMap(filesOf);
    const asked = nested.map((it) => `./${it}\0`).join('');
    const ignored = new Set(asked ? git(['check-ignore', '-z', '--stdin'], asked, [0, 1]) : []);
    const candidates = added.length > 0 ? git([...LIST, '--', ...pathspecsFor(added)]) : [];
    const names = [
      ...usual.filter((it) => !it.endsWith('/')).flatMap(filesOf),
      ...nested.filter((it) => !ignored.has(`./${it}`)),
      ...matching(added, [...nested, ...candidates.flatMap(filesOf)]),
    ];
    return [...new Set(names)];
  });
}

/** Checks a path from git against the disk, where a tracked file may be deleted or its folder replaced by a link. */
function kindOf(file: string): 'file' | 'repository' | undefined {
  try {
    const stats = lstatSync(file);
    if (realpathSync(path.dirname(file)) !== path.dirname(file)) return undefined;
    if (stats.isFile() || stats.isSymbolicLink()) return 'file';
    return existsSync(path.join(file, '.git')) ? 'repository' : undefined;
  } catch {
    // A file whose name is not UTF-8 stays listed, so that copying fails with an error and does not silently skip it.
    return isGarbled(file) ? 'file' : undefined;
  }
}
