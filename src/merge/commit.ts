import { execFileSync } from 'node:child_process';

/** Git sets these for a hook, and they may name another repository than the one that holds the folder. */
const OF_A_REPOSITORY = /^GIT_(DIR|WORK_TREE|COMMON_DIR|OBJECT_DIRECTORY|NAMESPACE)$/i;

/** The commit that a checkout is at, if git can tell. */
export function commitOf(cwd: string): string | undefined {
  const variables = Object.entries(process.env).filter(([name]) => !OF_A_REPOSITORY.test(name));
  try {
    return execFileSync('git', ['rev-parse', 'HEAD'], {
      cwd,
      env: Object.fromEntries(variables),
      encoding: 'utf8',
      stdio: 'pipe',
    }).trim();
  } catch {
    return undefined;
  }
}
