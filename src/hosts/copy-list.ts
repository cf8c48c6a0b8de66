import { execFileSync } from 'node:child_process';
import { existsSync, lstatSync, mkdtempSync, rmSync, type Stats } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { UsageError } from '../options/checks';

/** The files to copy to a host: those that git does not ignore, changed by the `hostFiles` setting. */
export function listFiles(root: string, patterns: readonly string[]): string[] {
  const more = patterns.filter((it) => !it.startsWith('!'));
  const fewer = patterns.filter((it) => it.startsWith('!')).map((it) => it.slice(1));
  const specs = (magic: string, globs: string[]): string[] =>
    globs
      .map((it) => it.replace(/^\.?\/|\/$/g, ''))
      .flatMap((it) => [`:(${magic})${it}`, `:(${magic})${it}/**`]);
  const excluded = specs('glob,exclude', fewer);
  const usual = ask(root, ['--exclude-standard', '--exclude=node_modules', '--', '.', ...excluded]);
  const added = more.length > 0 ? ask(root, ['--', ...specs('glob', more), ...excluded]) : [];
  return [...new Set([...usual, ...added])].flatMap((name) => {
    // A tracked file may have been deleted, and a folder is a repository of its own.
    const stats = look(path.join(root, name));
    if (!stats?.isDirectory()) return stats ? [name] : [];
    const inner = existsSync(path.join(root, name, '.git'))
      ? listFiles(path.join(root, name), [])
      : [];
    return inner.map((it) => path.posix.join(name, it));
  });
}

function ask(cwd: string, args: string[]): string[] {
  const git = (...words: string[]): string =>
    execFileSync('git', words, { cwd, encoding: 'utf8', stdio: 'pipe', maxBuffer: Infinity });
  const list = (...options: string[]): string[] =>
    git(...options, 'ls-files', '-z', '--cached', '--others', ...args)
      .split('\0')
      .filter(Boolean);
  try {
    const names = list();
    if (names.length > 0) return names;
  } catch {
    // Tried again below.
  }
  // Outside a repository, or in a folder that one ignores, an empty one lets git read .gitignore.
  const empty = mkdtempSync(path.join(tmpdir(), 'jest-isolated-'));
  try {
    git('init', '--bare', '--quiet', empty);
    return list(`--git-dir=${empty}`, '--work-tree=.');
  } catch (error) {
    throw new UsageError(
      `git could not list the files to copy to hosts: ${(error as Error).message}`,
    );
  } finally {
    rmSync(empty, { recursive: true, force: true });
  }
}

function look(file: string): Stats | undefined {
  try {
    return lstatSync(file);
  } catch {
    return undefined;
  }
}
