import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const repository = fileURLToPath(new URL('../..', import.meta.url));

/** Runs npm or npx, which on Windows are batch files. */
export function runTool(tool, args, cwd) {
  const options = { cwd, encoding: 'utf8', shell: process.platform === 'win32' };
  return execFileSync(tool, args, { ...options, stdio: ['ignore', 'pipe', 'inherit'] });
}

/** Makes a folder outside the checkout that is removed when this process exits. */
export function scratchFolder(name) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), `jest-isolated-${name}-`)));
  process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** Packs the built package into a folder, and returns the tarball's path. */
export function pack(folder) {
  const output = runTool('npm', ['pack', '--silent', '--pack-destination', folder], repository);
  return path.join(folder, output.trim().split('\n').at(-1));
}

/** Installs packages into a new folder, as a user would. */
export function install(folder, packages, client = 'npm') {
  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(path.join(folder, 'package.json'), '{ "private": true }');
  if (client === 'npm') runTool('npm', ['install', '--loglevel=error', ...packages], folder);
  else runTool('npx', ['--yes', 'pnpm@10', 'add', '--ignore-scripts', ...packages], folder);
  return folder;
}
