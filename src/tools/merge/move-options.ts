// This file moves the paths in Jest's coverage options, where they are keys, regular expressions and globs.
import path from 'node:path';
import type { Move } from '../../shared/protocol/move';
import { IS_WINDOWS } from '../../shared/system/platform';
import { type CoverageOptions, type ProjectCoverageOptions, ROOT } from './format';

/** This placeholder stands for a project's own `rootDir`, which is what `<rootDir>` means in its config. */
const PROJECT = '\0project';

export interface Roots {
  project: string;
  run: string;
}

export function moveOptions(options: CoverageOptions, move: Move): CoverageOptions {
  const { coverageProvider, collectCoverageFrom, coverageThreshold } = options;
  const groups = Object.entries(coverageThreshold ?? {}).map(([key, limits]) => {
    const moved = move.path(key);
    // A trailing slash is kept, since Jest treats the threshold key "/src/" as a folder and "/src" as a prefix.
    const slash = /[\\/]$/.test(key) && !/[\\/]$/.test(moved) ? '/' : '';
    return [moved + slash, limits];
  });
  return {
    coverageProvider,
    collectCoverageFrom,
    // Empty thresholds count as none, since `--coverageThreshold={}` is the usual way to turn them off for a shard.
    coverageThreshold: (groups.length > 0 ? Object.fromEntries(groups) : undefined) as never,
  };
}

export function patternsAwayFrom(
  { coveragePathIgnorePatterns, forceCoverageMatch }: ProjectCoverageOptions,
  roots: Roots,
): ProjectCoverageOptions {
  const move = (pattern: string): string => {
    const start = /^[\^!]/.test(pattern) ? 1 : 0;
    const replace = (root: string, placeholder: string): string | undefined => {
      const folder = withSlashes(root);
      const rest = pattern.slice(start + folder.length);
      const isInside = pattern.startsWith(folder, start) && /^(\/|$)/.test(rest);
      return isInside ? pattern.slice(0, start) + placeholder + rest : undefined;
    };
    return replace(roots.project, PROJECT) ?? replace(roots.run, ROOT) ?? pattern;
  };
  return {
    coveragePathIgnorePatterns: coveragePathIgnorePatterns.map((pattern) =>
      move(IS_WINDOWS ? pattern.replaceAll('\\\\', '/') : pattern),
    ),
    forceCoverageMatch: forceCoverageMatch.map(move),
  };
}

export function patternsBackTo(
  { coveragePathIgnorePatterns, forceCoverageMatch }: ProjectCoverageOptions,
  roots: Roots,
): ProjectCoverageOptions {
  const move = (pattern: string): string =>
    pattern
      .replace(PROJECT, () => withSlashes(roots.project))
      .replace(ROOT, () => withSlashes(roots.run));
  return {
    // Jest matches the ignore patterns against paths with the platform's own separator.
    coveragePathIgnorePatterns: coveragePathIgnorePatterns.map((pattern) =>
      IS_WINDOWS ? move(pattern).replaceAll('/', '\\\\') : move(pattern),
    ),
    forceCoverageMatch: forceCoverageMatch.map(move),
  };
}

function withSlashes(folder: string): string {
  return folder.replaceAll(path.sep, '/');
}
