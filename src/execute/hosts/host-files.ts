import path from 'node:path';
import picomatch from 'picomatch';
import { jestPackage } from '../../shared/jest/packages';
import { reject } from '../../shared/options/checks';

/** Matches braces and groups such as `+(a|b)`, which Jest's globs have and git's lack. */
const JESTS_SYNTAX = /\{|[+@*?!]\(/;
/** With these options, picomatch reads `[!a]`, a leading `!`, a line break in a name and a closing `/**` as git does. */
const LIKE_GIT = {
  dot: true,
  posix: true,
  nonegate: true,
  flags: 's',
  strictSlashes: true,
  literalBrackets: false,
  fastpaths: false,
  windows: false,
};

type Matcher = (name: string) => boolean;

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

/** Returns the file names that a glob matches, or that lie in a folder that a glob matches. */
export function matching(globs: string[], names: string[]): Set<string> {
  const matchers = globs
    .flatMap(withContents)
    .flatMap((glob) => [readAsGit(glob), ...(JESTS_SYNTAX.test(glob) ? readAsJest(glob) : [])]);
  return new Set(names.filter((name) => matchers.some((isMatch) => isMatch(name))));
}

/** Returns pathspecs under which git lists all the files that the globs match, and perhaps more. */
export function pathspecsFor(globs: string[]): string[] {
  return globs.flatMap((glob) => {
    const segments = glob.split('/');
    const place = segments.findIndex((it) => JESTS_SYNTAX.test(it));
    const wider = place === -1 ? glob : [...segments.slice(0, place), '*'].join('/');
    return withContents(wider).map((it) => `:(glob)${it}`);
  });
}

/** Reads a glob as git does: as a plain path, or as a pattern of bytes in which only `*`, `?` and brackets are special. */
function readAsGit(given: string): Matcher {
  const toBytes = (text: string): string => Buffer.from(text).toString('latin1');
  const glob = path.posix.normalize(given.replace(/\/\.$/, '/'));
  const pattern = toBytes(glob)
    .replace(/\\(.)|[(){}|+@"]/g, (found, char: string = found) => char.replace(/\W/, '\\$&'))
    .replace(/(?<!\\)\*{3,}/g, '**')
    // To git, a `**` that directly follows the plain start of a glob crosses folders, as in `src**/a.key`.
    .replace(/^([^*?[]*[^*?[/])\*\*\//, '$1{,*/**/}')
    // To git, brackets never match a slash.
    .replace(/(?<!\\)\[[!^]?.(?:\[?:\w+:\]|\\.|[^\]])*\]/gs, '(?![/])$&');
  // A glob with a bracket that never closes is only a plain path.
  const regExp = /(?<!\\)\[[^\]]*$/.test(glob) ? /(?!)/ : picomatch.makeRe(pattern, LIKE_GIT);
  return (name) => name === glob || name.startsWith(`${glob}/`) || regExp.test(toBytes(name));
}

function readAsJest(glob: string): Matcher[] {
  // The glob is also tried with escaped parentheses, since Jest takes a folder name like `(auth)` for glob syntax.
  const literal = glob.replace(/(?<![+@*?!\\])\(([^()]*)\)/g, '\\($1\\)');
  return [glob, literal].map((it) => jestPackage('jest-util').globsToMatcher([it]));
}

function withContents(glob: string): string[] {
  return [glob, `${glob}/**`];
}
