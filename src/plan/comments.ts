import type { ParserPlugin } from '@babel/parser';
import { jestPackage } from '../shared/jest/packages';

/** The offsets of a comment in its file, with its delimiters. */
export interface Comment {
  start: number;
  end: number;
}

/** Matches each thing that may come before a file's code: white space, a shebang, a comment or a directive. */
const HEAD = /[\s;]+|#!.*|(\/\/.*|\/\*[^]*?\*\/)|'[^'\n\\]*'|"[^"\n\\]*"/gy;

/** Finds the comments at the head of a file, and the offset at which its code starts. */
export function splitHead(source: string): { comments: Comment[]; codeStart: number } {
  const pieces = [...source.matchAll(HEAD)].map(({ 0: text, 1: comment, index }) => ({
    start: index,
    end: index + text.length,
    comment,
  }));
  return { comments: pieces.filter((it) => it.comment), codeStart: pieces.at(-1)?.end ?? 0 };
}

/**
 * Finds all the comments of a file, with the parser that Jest depends on, since only a parser can tell a comment
 * from text in a template, a regular expression or JSX. Throws if the file cannot be parsed.
 */
export function findComments(source: string, file: string): Comment[] {
  const types = /\.[cm]?tsx?$/.test(file) ? 'typescript' : 'flow';
  const plugins: ParserPlugin[] = [types, 'decorators', 'decoratorAutoAccessors'];
  const { comments } = jestPackage('@babel/parser').parse(source, {
    sourceType: 'unambiguous',
    errorRecovery: true,
    plugins: /\.[cm]?ts$/.test(file) ? plugins : [...plugins, 'jsx'],
  });
  return comments as Comment[];
}
