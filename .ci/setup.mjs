// Installs and builds whatever is missing or out of date, so that every npm script works on a fresh clone.
import { execSync } from 'node:child_process';
import {
  chmodSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const inRoot = (...parts) => join(root, ...parts);
// Stdout stays clean for callers such as `npm pack --json`.
const run = (command) => execSync(command, { cwd: root, stdio: ['ignore', 2, 2] });
const changedAt = (path) => (existsSync(path) ? statSync(path).mtimeMs : 0);

const { dependencies, devDependencies } = JSON.parse(readFileSync(inRoot('package.json'), 'utf8'));
const packages = Object.keys({ ...dependencies, ...devDependencies });
if (!packages.every((name) => existsSync(inRoot('node_modules', name)))) {
  run('npm ci --ignore-scripts --include=dev');
}

const built = inRoot('dist/.built');
const inputs = readdirSync(inRoot('src'), { recursive: true }).map((name) => inRoot('src', name));
const configs = [inRoot('tsconfig.json'), inRoot('.ci/bundle.mjs')];
if ([...configs, ...inputs].some((path) => changedAt(path) >= changedAt(built))) {
  rmSync(inRoot('dist'), { recursive: true, force: true });
  run('npm run -s build');
  chmodSync(inRoot('dist/bin.js'), 0o755);
  writeFileSync(built, '');
}
