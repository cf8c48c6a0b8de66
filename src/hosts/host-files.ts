// Reads the `hostFiles` setting.
import path from 'node:path';
import { jestPackage } from '../jest/packages';
import { reject } from '../options/checks';
import { withEmptyRepository } from './git';

/** Git's name for empty content, which lets an index hold a name with no file behind it. */
const EMPTY_BLOB = 'e69de29bb2d1d6434b8b29ae775ad8c2e48c5391';
/** Braces and groups such as `+(a|b)`, which Jest's globs have and git's lack. */
const JESTS_SYNTAX = /\{|[+@*?!]\(/;

/** Gives the additions and the exclusions, as globs from the root. Throws for one that leads out of it. */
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
 * Gives the names that a glob matches, or that lie in a folder that one matches. All the names go into
 * one index, so that a glob reaches into nested repositories too.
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
  // An index drops a name such as `git~1/a.key` with no error, so Jest's matcher judges those alone.
  const dropped = names.filter((name) => !indexed.has(name));
  return new Set([...byGit, ...matchingByJest(ofJest, names), ...matchingByJest(globs, dropped)]);
}

function matchingByJest(globs: string[], names: string[]): string[] {
  if (names.length === 0) return [];
  const given = globs.flatMap(withContents);
  // Jest's matcher takes plain brackets for a group, and a folder such as `(auth)` has them in its name.
  const literal = given.map((it) => it.replace(/(?<![+@*?!\\])\(([^()]*)\)/g, '\\($1\\)'));
  const matchers = [...given, ...literal].map((it) =>
    jestPackage('jest-util').globsToMatcher([it]),
  );
  return names.filter((name) => matchers.some((isMatch) => isMatch(name)));
}

/** Pathspecs under which git lists all that the globs match, and perhaps more. */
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
