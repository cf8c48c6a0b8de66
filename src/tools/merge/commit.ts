import { execFileSync } from 'node:child_process';
import { tryOr } from '../../shared/system/fallback';
import { gitVariables } from '../../shared/system/git-variables';

export function commitOf(cwd: string): string | undefined {
  const options = { cwd, env: gitVariables(), encoding: 'utf8', stdio: 'pipe' } as const;
  return tryOr(undefined, () => execFileSync('git', ['rev-parse', 'HEAD'], options).trim());
}
