import { execFileSync } from 'node:child_process';
import { gitVariables } from '../../shared/system/git-variables';

export function commitOf(cwd: string): string | undefined {
  try {
    return execFileSync('git', ['rev-parse', 'HEAD'], {
      cwd,
      env: gitVariables(),
      encoding: 'utf8',
      stdio: 'pipe',
    }).trim();
  } catch {
    return undefined;
  }
}
