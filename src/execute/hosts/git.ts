// This file runs git for a given folder, ignoring variables such as GIT_DIR that a git hook sets.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { UsageError } from '../../shared/options/checks';
import { gitVariables } from '../../shared/system/git-variables';
import { foldersUpFrom } from '../../shared/system/paths';
import { indent } from '../../shared/system/text';

/** Runs git, and returns the names that it prints under `-z`. `codes` are the exit codes of success. */
export type Git = (args: string[], input?: string, codes?: number[]) => string[];

export function checkoutOf(folder: string): string | undefined {
  return foldersUpFrom(folder).find((it) => existsSync(path.join(it, '.git')));
}

/** Calls `use` with a function that runs git in `folder`. `.gitignore` files apply even outside a repository. */
export function withGitIn<T>(folder: string, use: (git: Git) => T): T {
  if (checkoutOf(folder)) return use(gitIn(folder, {}));
  const { GIT_DIR, GIT_WORK_TREE } = process.env;
  if (GIT_DIR && GIT_WORK_TREE)
    return use(
      gitIn(folder, { GIT_DIR: path.resolve(GIT_DIR), GIT_WORK_TREE: path.resolve(GIT_WORK_TREE) }),
    );
  const empty = mkdtempSync(path.join(tmpdir(), 'jest-isolated-'));
  try {
    gitIn(empty, {})(['init', '--bare', '--quiet', '--template=']);
    return use(gitIn(folder, { GIT_DIR: empty, GIT_WORK_TREE: folder }));
  } finally {
    rmSync(empty, { recursive: true, force: true });
  }
}

function gitIn(cwd: string, repository: NodeJS.ProcessEnv): Git {
  const env = { ...gitVariables(), ...repository };
  return (args, input, codes = [0]) => {
    const options = { cwd, env, input, encoding: 'utf8', maxBuffer: Infinity } as const;
    const { error, status, stdout, stderr } = spawnSync('git', args, options);
    // A warning counts as a failure, since git only warns of an ignore file that it cannot read, and then ignores too little.
    if (!error && codes.includes(status ?? -1) && !stderr.includes('unable to access'))
      return stdout.split('\0').filter(Boolean);
    const reason = stderr?.trim() || error?.message || `git ended with code ${status}.`;
    throw new UsageError(
      `Nothing was copied to hosts, since git cannot tell which files it ignores in ${cwd}:\n${indent(reason, 2)}`,
    );
  };
}
