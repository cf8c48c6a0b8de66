// Runs end-to-end tests against real installations of the packed package, on other versions of
// Jest and Node.
// Usage: npm run test:versions -- [--all | --quick] [--node=26] [--jest=29.7] [Jest's arguments]
// By default it runs the compact set; --all runs every end-to-end test. --quick
// runs only the rows with a `quick` set, which are the oldest Jest and the newest Node.
// --node and --jest keep only the rows with that version, given in whole or by its first numbers.
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { install, pack, repository, scratchFolder } from '../support/install.mjs';
import { COMPACT, COMPACT_FOR_NODE } from './compact.mjs';

const MATRIX = [
  { jest: '29.7.0', node: 20, client: 'pnpm', quick: COMPACT },
  { jest: '30.0.5', node: 22, client: 'npm' },
  { jest: '30.5.2', node: 24, client: 'pnpm', start: 'fork' },
  { jest: '30.5.2', node: 26, client: 'npm', quick: COMPACT_FOR_NODE, start: 'fork' },
  // Any new Jest 30 is accepted, and may have changed a private part.
  { jest: 'latest', node: 22, client: 'npm' },
];
/**
 * These versions come as copies of Node's official builds, which users run. Forks depend on the
 * internals of a build.
 */
const NODES = { 20: '20.19.5', 22: '22.20.0', 24: '24.11.1', 26: '26.15.1' };
/** pnpm lets a project name only the packages that it has installed itself. */
const JEST_PARTS = [
  'jest',
  'babel-jest',
  'jest-environment-node',
  'jest-environment-jsdom',
  '@jest/globals',
];
const TOOLS = [
  'ts-jest@29.4',
  'typescript@5.9',
  '@types/node@20',
  'jest-junit@17',
  'prettier@3',
  'mock-fs@5',
  'jest-specific-snapshot@8',
  '@swc/jest@0.2',
  '@swc/core@1',
];

const given = process.argv.slice(2);
const isQuick = given.includes('--quick');
const forJest = given.filter((arg) => !/^--(all$|quick$|node=|jest=)/.test(arg));
const selection = given.includes('--all') ? ['test/e2e'] : COMPACT;

/** Whether the option `--<name>` is absent or names this version. */
function isPicked(name, version) {
  const wanted = given.filter((arg) => arg.startsWith(`--${name}=`));
  return wanted.length === 0 || wanted.some((arg) => `--${name}=${version}.`.startsWith(`${arg}.`));
}

const rows = MATRIX.filter(
  ({ jest, node, quick }) =>
    (quick || !isQuick) && isPicked('jest', jest) && isPicked('node', NODES[node]),
);
if (rows.length === 0) {
  const known = MATRIX.map(
    ({ jest, node, quick }) => `  --jest=${jest} --node=${node}${quick ? ' [--quick]' : ''}`,
  );
  console.error(`No row matches these arguments. The rows are:\n${known.join('\n')}`);
  process.exit(1);
}

const scratch = scratchFolder('versions');
const tarball = pack(scratch);
const system = process.platform === 'win32' ? 'win' : process.platform;
// Node's builds for Apple silicon are published under another name.
const nodePackage = `node-${system === 'darwin' && process.arch === 'arm64' ? 'bin-darwin' : system}-${process.arch}`;

let failures = 0;
for (const { jest, node, client, quick, start = 'spawn' } of rows) {
  const args = forJest.length > 0 ? forJest : isQuick ? quick : selection;
  console.log(
    `\nJest ${jest} on Node ${NODES[node]}, installed by ${client}, starting by ${start}`,
  );
  const folder = path.join(scratch, `${jest}-${node}`);
  const types = `@types/jest@${jest.split('.')[0]}`;
  const binary = `other-node@npm:${nodePackage}@${NODES[node]}`;
  install(
    folder,
    [tarball, ...JEST_PARTS.map((name) => `${name}@${jest}`), types, binary, ...TOOLS],
    client,
  );

  const env = {
    ...process.env,
    TEST_INSTALLATION: folder,
    TEST_START: start,
    TEST_NODE: path.join(folder, 'node_modules/other-node/bin', path.basename(process.execPath)),
    TEST_OTHER_NODE: process.execPath,
  };
  const command = [path.join(repository, 'node_modules/jest/bin/jest.js'), ...args];
  if (spawnSync(process.execPath, command, { cwd: repository, env, stdio: 'inherit' }).status !== 0)
    failures++;
}
process.exitCode = failures > 0 ? 1 : 0;
