// Writes many generated files into one project, and runs that project in a mode.
import fs from 'node:fs';
import path from 'node:path';
import { repository, scratchFolder } from '../support/install.mjs';
import { linkPackage } from '../support/link-package.cjs';
import { commandFor, packageFile, runForReports } from './jest.mjs';
import { runOnHosts, runShards } from './machines.mjs';
import { renderFiles } from './render.mjs';
import { runAndRerun } from './rerun.mjs';

/** Makes a folder for projects, which resolves the packages of an installation or of this checkout. */
export function createWorkspace(installation) {
  const workspace = scratchFolder('generated');
  const modules = path.join(workspace, 'node_modules');
  if (installation) fs.symlinkSync(path.resolve(installation, 'node_modules'), modules, 'junction');
  else linkPackage(workspace);
  return workspace;
}

/** Resolves with Jest's exit `code`, its `stderr`, and the `json` and `junit` reports if written. */
export async function runProject(workspace, files, mode) {
  const machines = fs.mkdtempSync(path.join(workspace, 'run-'));
  const folder = path.join(machines, 'project');
  fs.mkdirSync(folder);
  writeProject(folder, workspace, files, mode);
  const start =
    { shards: runShards, hosts: runOnHosts, rerun: runAndRerun }[mode.spread] ?? runOnOneMachine;
  const run = await start(folder, mode, 300_000 + files.length * 20_000);
  const tally = tallyFor(folder, mode);
  run.starts = fs.existsSync(tally) ? fs.readFileSync(tally, 'utf8').trim().split('\n') : [];
  fs.rmSync(machines, { recursive: true, force: true, maxRetries: 5 });
  return run;
}

/**
 * Names the file in which each test records how its process has started, in modes that fork on one
 * machine.
 */
const tallyFor = (folder, mode) =>
  mode.forks && !mode.spread && process.platform === 'linux' ? path.join(folder, 'tally.out') : '';

const runOnOneMachine = (folder, mode, timeout) =>
  runForReports(folder, [...commandFor(folder, mode), '-w2'], timeout);

function writeProject(folder, workspace, files, mode) {
  const junit = { suiteNameTemplate: '{filename}', titleTemplate: '{classname} {title}' };
  const jest = {
    cacheDirectory: path.join(workspace, 'cache'),
    reporters: ['summary', ['jest-junit', { ...junit, reportTestSuiteErrors: 'true' }]],
    globals: { FORBIDS_SHARING: Boolean(mode.isEarly), TALLY: tallyFor(folder, mode) },
    setupFiles: ['./first.cjs'],
    setupFilesAfterEnv: ['./set-up.cjs'],
    testTimeout: 60_000,
    transform: {},
    watchman: false,
  };
  const manifest = { jest, 'jest-isolated': { leakTimeout: '20s', forkSafe: ['./set-up.cjs'] } };
  fs.writeFileSync(path.join(folder, 'package.json'), JSON.stringify(manifest));
  fs.cpSync(path.join(repository, 'test/generator/kit'), folder, { recursive: true });
  fs.mkdirSync(path.join(folder, '__snapshots__'));
  const header = snapshotHeader(folder);
  for (const { path: name, text, snapshots } of files.flatMap((it) => renderFiles(it, mode))) {
    fs.writeFileSync(path.join(folder, name), text ?? header + snapshots.join(''));
  }
}

/**
 * Gives the snapshot header of the installed Jest. Jest 30.1 changed its link, and refuses the
 * older link under `--ci`.
 */
function snapshotHeader(folder) {
  const { version } = JSON.parse(fs.readFileSync(packageFile(folder, 'jest', 'package.json')));
  const isOld = /^(29|30\.0)\./.test(version);
  const link = isOld ? 'https://goo.gl/fbAQLP' : 'https://jestjs.io/docs/snapshot-testing';
  return `// Jest Snapshot v1, ${link}\n`;
}
