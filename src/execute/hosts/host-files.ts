import path from 'node:path';
import { jestPackage } from '../../shared/jest/packages';
import { reject } from '../../shared/options/checks';
import { withEmptyRepository } from './git';

/** Git's hash of empty content, which lets an index hold a name with no file behind it. */
const EMPTY_BLOB = 'e69de29bb2d1d6434b8b29ae775ad8c2e48c5391';
/** Matches braces and groups such as `+(a|b)`, which Jest's globs have and git's lack. */
const JESTS_SYNTAX = /\{|[+@*?!]\(/;

/** Splits `hostFiles` into additions and exclusions, as globs from the root. Throws for a glob that leaves the root. */
export function parseHostFiles(
  root: string,
  patterns: readonly string[],
): { added: string[]; excluded: string[] } {
  const inFull = `${root.replaceAll(path.sep, '/')}/`;
  const globOf = (pattern: string): string => {
    const text = pattern.replace(/^!/, '');
    const glob = (text.startsWith(inFull) ? text.slice(inFull.length) : text).replace(
      /^\.?\/+|\/$/g,
      '',
    );
    if (glob === '' || glob.split('/').includes('..') || glob.includes('<rootDir>'))
      reject(
        'Each of the setting "hostFiles"',
        `a path from ${root} and within it, since only that folder is copied`,
        pattern,
      );
    return glob;
  };
  return {
    added: patterns.filter((it) => !it.startsWith('!')).map(globOf),
    excluded: patterns.filter((it) => it.startsWith('!')).map(globOf),
  };
}

/**
 * Returns the file names that a glob matches, or that lie in a folder that a glob matches.
 * Git matches them in a scratch index, since the project's own index omits the files of nested repositories.
 */
export function matching(globs: string[], names: string[], root: string): Set<string> {
  if (globs.length === 0 || names.length === 0) return new Set();
  const { byGit, indexed } = withEmptyRepository(root, (git) => {
    const entries = names.map((name) => `100644 ${EMPTY_BLOB}\t${name}\0`).join('');
    git(['update-index', '-z', '--index-info'], entries);
    return {
      byGit: git(['ls-files', '-z', '--', ...globs.flatMap(withContents).map(asPathspec)]),
      indexed: new Set(git(['ls-files', '-z'])),
    };
  });
  const ofJest = globs.filter((it) => JESTS_SYNTAX.test(it));
  // Git cannot match a glob against a name that its index refuses, such as `git~1/a.key`, so Jest's glob library does.
  const dropped = names.filter((name) => !indexed.has(name));
  return new Set([...byGit, ...matchingByJest(ofJest, names), ...matchingByJest(globs, dropped)]);
}

export function matchingByJest(globs: string[], names: string[]): string[] {
  if (names.length === 0) return [];
  const given = globs.flatMap(withContents);
  // Each glob is also tried with escaped parentheses, since Jest takes a folder name like `(auth)` for glob syntax.
  const literal = given.map((it) => it.replace(/(?<![+@*?!\\])\(([^()]*)\)/g, '\\($1\\)'));
  const matchers = [...given, ...literal].map((it) =>
    jestPackage('jest-util').globsToMatcher([it]),
  );
  return names.filter((name) => matchers.some((isMatch) => isMatch(name)));
}

/** Returns pathspecs under which git lists all the files that the globs match, and perhaps more. */
export function pathspecsFor(globs: string[]): string[] {
  return globs.flatMap((glob) => {
    const segments = glob.split('/');
    const place = segments.findIndex((it) => JESTS_SYNTAX.test(it));
    return withContents(place === -1 ? glob : [...segments.slice(0, place), '*'].join('/')).map(
      asPathspec,
    );
  });
}

function withContents(glob: string): string[] {
  return [glob, `${glob}/**`];
}

function asPathspec(glob: string): string {
  return `:(glob)${glob}`;
}
