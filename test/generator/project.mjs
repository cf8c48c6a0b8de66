// Writes many generated files into one project, runs Jest on it once, and reads the reports.
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { repository, scratchFolder } from '../support/install.mjs';
import { linkPackage } from '../support/link-package.cjs';
import { readJunit } from './junit.mjs';
import { renderFiles } from './render.mjs';

const KEPT_VARIABLES = /^(PATH|HOME|TMPDIR|TEMP|TMP|SystemRoot|ComSpec|USERPROFILE|LOCALAPPDATA)$/i;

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
  const folder = fs.mkdtempSync(path.join(workspace, 'project-'));
  writeProject(folder, workspace, files, mode);
  const ending = await runJest(folder, mode, files.length);
  const read = (name, parse) => {
    const report = path.join(folder, name);
    return fs.existsSync(report) ? parse(fs.readFileSync(report, 'utf8')) : undefined;
  };
  const run = {
    ...ending,
    json: read('results.out', JSON.parse),
    junit: read('junit.xml', readJunit),
  };
  fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  return run;
}

function writeProject(folder, workspace, files, mode) {
  const junit = { suiteNameTemplate: '{filename}', titleTemplate: '{classname} {title}' };
  const jest = {
    cacheDirectory: path.join(workspace, 'cache'),
    reporters: ['summary', ['jest-junit', { ...junit, reportTestSuiteErrors: 'true' }]],
    testTimeout: 60_000,
    transform: {},
    watchman: false,
  };
  const manifest = { jest, 'jest-isolated': { leakTimeout: '20s' } };
  fs.writeFileSync(path.join(folder, 'package.json'), JSON.stringify(manifest));
  fs.cpSync(path.join(repository, 'test/generator/kit'), folder, { recursive: true });
  fs.mkdirSync(path.join(folder, '__snapshots__'));
  const header = snapshotHeader(folder);
  for (const { path: name, text, snapshots } of files.flatMap((it) => renderFiles(it, mode))) {
    fs.writeFileSync(path.join(folder, name), text ?? header + snapshots.join(''));
  }
}

const packageFile = (folder, name, file) => {
  const manifest = createRequire(path.join(folder, 'index.js')).resolve(`${name}/package.json`);
  return path.join(path.dirname(manifest), file);
};

/** Jest 30.1 changed the link in the header, and refuses the older link under `--ci`. */
function snapshotHeader(folder) {
  const { version } = JSON.parse(fs.readFileSync(packageFile(folder, 'jest', 'package.json')));
  const isOld = /^(29|30\.0)\./.test(version);
  const link = isOld ? 'https://goo.gl/fbAQLP' : 'https://jestjs.io/docs/snapshot-testing';
  return `// Jest Snapshot v1, ${link}\n`;
}

function runJest(folder, mode, fileCount) {
  const args = [
    mode.isStock
      ? packageFile(folder, 'jest', 'bin/jest.js')
      : packageFile(folder, 'jest-isolated', 'dist/bin.js'),
    ...['--ci', '-w2', '--json', '--outputFile=results.out'],
    ...(mode.isolate ? [`--isolated=${mode.isolate}`] : []),
    ...(mode.forks ? ['--isolated-start=fork'] : []),
  ];
  const child = spawn(process.execPath, args, {
    cwd: folder,
    env: Object.fromEntries(Object.entries(process.env).filter(([it]) => KEPT_VARIABLES.test(it))),
    stdio: ['ignore', 'ignore', 'pipe'],
    // A run that hangs is killed, and is then reported for having no results.
    timeout: 300_000 + fileCount * 20_000,
    killSignal: 'SIGKILL',
  });
  let stderr = '';
  child.stderr.setEncoding('utf8').on('data', (text) => (stderr += text));
  return new Promise((resolve, reject) => {
    child
      .on('error', reject)
      .on('close', (code, signal) => resolve({ code: code ?? signal, stderr }));
  });
}
