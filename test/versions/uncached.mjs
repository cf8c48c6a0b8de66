// Runs end-to-end tests with every cache and shortcut off. Usage: npm run test:uncached -- [--all]
import { spawnSync } from 'node:child_process';
import { repository } from '../support/install.mjs';
import { COMPACT } from './compact.mjs';

const args = process.argv.includes('--all') ? ['test/e2e'] : COMPACT;
const env = { ...process.env, JEST_ISOLATED_FAST: '0' };
const options = { cwd: repository, env, stdio: 'inherit' };
const { status } = spawnSync(process.execPath, ['node_modules/jest/bin/jest.js', ...args], options);
process.exitCode = status ?? 1;
