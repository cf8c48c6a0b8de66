import { execFileSync } from 'node:child_process';

const SETTINGS = [
  'user.name=Test',
  'user.email=test@example.invalid',
  'protocol.file.allow=always',
];

/** Runs git without the config or variables of the system and the user. */
export function git(cwd, ...args) {
  const env = { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: '1' };
  const words = [...SETTINGS.flatMap((it) => ['-c', it]), ...args];
  return execFileSync('git', words, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
}

export function commitAll(folder) {
  git(folder, 'init', '--quiet');
  git(folder, 'add', '--all');
  git(folder, 'commit', '--quiet', '--message=All');
}
