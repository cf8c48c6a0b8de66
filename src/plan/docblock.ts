import { jestPackage } from '../shared/jest/packages';
import type { Mark } from '../shared/mark/types';
import { duration, UsageError } from '../shared/options/checks';
import { suggest } from '../shared/options/suggest';
import { type Comment, findComments, splitHead } from './comments';

const GROUP = 'jest-isolated';
const TIMEOUT = 'jest-isolated-timeout';

/** Matches the start of a comment's line that holds a pragma, and also text in a string that looks like one. */
const PRAGMA = /(?:^|\/[/*])[\t */!]*@jest-isolated/m;
/** Matches a line that reads as a sentence about a pragma, and not as the pragma. */
const PROSE = /^@.*[.,;](\s|$)/;

/** Reads a file's mark from the comments above its code. Throws if a pragma is wrong, or is in any other comment. */
export function readFileMark(source: string, file: string): Mark | undefined {
  if (!source.includes(`@${GROUP}`)) return undefined;
  const { comments, codeStart } = splitHead(source);
  if (PRAGMA.test(source.slice(codeStart))) refuseMisplaced(source, file, codeStart);
  const pragmas = readPragmas(source, comments);
  if (pragmas.length === 0) return undefined;

  const mark: Mark = {};
  for (const [key, value] of pragmas) {
    if (typeof value !== 'string' || pragmas.filter(([other]) => other === key).length > 1)
      throw new UsageError(`The docblock has @${key} more than once.`);
    if (key === TIMEOUT) mark.timeout = duration(value, `The docblock's @${TIMEOUT}`);
    else if (key !== GROUP) {
      throw new UsageError(
        `Unknown pragma @${key} in the docblock. ${suggest(key, [GROUP, TIMEOUT])}`,
      );
    } else if (value) mark.group = value;
  }
  if (!pragmas.some(([key]) => key === GROUP)) {
    throw new UsageError(`The docblock has @${TIMEOUT} without @${GROUP}. Add that line too.`);
  }
  return mark;
}

function readPragmas(source: string, comments: Comment[]): [string, string | string[]][] {
  const { parse } = jestPackage('jest-docblock');
  return comments.flatMap(({ start, end }) => {
    const text = source.slice(start, end);
    // The comment that Jest takes for the docblock holds no prose, so that a group's name may have any punctuation.
    const isJests = text.startsWith('/*') && source.slice(0, start).trim() === '';
    const lines = text
      .replace(/\*+\/$/, '')
      .split('\n')
      .map((line) => line.replace(/^[\s*/!]+/, '').trimEnd())
      .map((line) => (!isJests && PROSE.test(line) ? '' : line));
    const pragmas = parse(['/**', ...lines.map((line) => ` * ${line}`), ' */'].join('\n'));
    return Object.entries(pragmas).filter(([key]) => key.startsWith(GROUP));
  });
}

/** Throws if a comment below the start of the code has a pragma, which may have been meant for one test or for the file. */
function refuseMisplaced(source: string, file: string, codeStart: number): void {
  const advice =
    'To mark the file, move the comment to the top, above the imports. ' +
    'To mark a test or a block, use isolated() or isolated.block().';
  let comments: Comment[];
  try {
    comments = findComments(source, file);
  } catch (error) {
    throw new UsageError(
      `The file has @${GROUP} below the start of its code, where a comment marks nothing. ${advice}\n` +
        `Those words may be in a string, but the file could not be parsed to tell: ${(error as Error).message}`,
    );
  }
  const misplaced = comments.find((it) => it.start >= codeStart && readPragmas(source, [it])[0]);
  if (!misplaced) return;
  const line = source.slice(0, misplaced.start).split('\n').length;
  throw new UsageError(
    `The @${GROUP} comment on line ${line} marks nothing, because there is code above it. ${advice}`,
  );
}

export interface WantedEnvironment {
  name?: string;
  options?: string;
}

export function readEnvironment(source: string): WantedEnvironment {
  if (!source.includes('@jest-environment')) return {};
  const { extract, parse } = jestPackage('jest-docblock');
  const pragmas = parse(extract(source));
  return {
    name: pragmas['jest-environment']?.toString(),
    options: pragmas['jest-environment-options']?.toString(),
  };
}
