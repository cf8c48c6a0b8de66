import { existsSync } from 'node:fs';
import path from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { PATHS } from '../../shared/jest/internals';
import { jestPackage, jestPath } from '../../shared/jest/packages';
import type { Move, PathUse } from '../../shared/protocol/move';
import { tryOr } from '../../shared/system/fallback';
import type { Boundary } from './boundary';

/** The error for a path from a host that Jest's process must not touch. The message starts with "it", meaning the host. */
export class ForbiddenPathError extends Error {}

/** The places in a line of a stack at which an absolute path or a file URL can start. */
const PATH_START = /(?<=^|[\s(])(?=file:\/\/|[\\/]|[A-Za-z]:[\\/])/g;

/**
 * Returns a `Move` that keeps a host from making Jest read a file outside the project.
 * Such a path throws a `ForbiddenPathError`.
 * If the path is only for display, it gets the host's name in front instead, as in `build1:/tmp/a.js`.
 */
export function checkingPaths(boundary: Boundary, host: string): Move {
  const label = `${host.replace(/[\\/]/g, '-')}${host.length === 1 ? ' ' : ''}:`;
  const isOutside = (file: string): boolean => !boundary.mayRead(path.resolve(file));

  const leadsOutside = (line: string): boolean => {
    const file = /:\d+:\d+/.test(line) && frameOf(stripVTControlCharacters(line));
    return Boolean(file && path.isAbsolute(file) && isOutside(file));
  };
  const checkLine = (line: string): string => {
    if (!leadsOutside(line)) return line;
    const labelled = line.replace(PATH_START, label);
    return leadsOutside(labelled) ? '' : labelled;
  };
  const checkStack = (text: string): string => text.split('\n').map(checkLine).join('\n');

  const checkShown = (file: string, folder?: string): string => {
    // Source map readers strip `file://` and `webpack://`, so the path is checked without those prefixes.
    const bare = file.replace(/^(file|webpack):\/\//, '');
    if (!folder && !path.isAbsolute(bare)) return checkStack(file);
    const absolute = path.resolve(folder ?? '', bare);
    return isOutside(absolute) ? checkStack(label + absolute) : checkStack(file);
  };

  const uses: Record<PathUse, (file: string, folder?: string) => string> = {
    shown: checkShown,
    read: (file) => check(file, boundary.mayRead(file), 'has sent the coverage of'),
    snapshot: (file) =>
      check(file, boundary.mayHoldSnapshots(path.resolve(file)), 'would have snapshots kept in'),
    inline: (file) =>
      check(file, boundary.mayWrite(file), 'would have inline snapshots written to'),
    // A host names the copy of jest-snapshot that its matcher used. If that copy cannot be read locally, Jest's own is used.
    library: (file) =>
      PATHS.snapshotLibrary.test(file) && boundary.mayRead(file) && existsSync(file)
        ? file
        : jestPath('jest-snapshot'),
  };
  return {
    path: (file, use = 'read', folder) => uses[use](file, folder),
    text: (text, kind) => (kind === 'error' ? checkStack(text) : text),
  };
}

function check(file: string, isAllowed: boolean, action: string): string {
  if (isAllowed) return file;
  throw new ForbiddenPathError(`it ${action} ${file}, which is no such file of the project`);
}

function frameOf(line: string): string | undefined {
  // A host's stack frame with a malformed URL is let through, since Jest cannot turn that URL into a local file to read.
  return tryOr(undefined, () => jestPackage('jest-message-util').getTopFrame([line])?.file);
}
