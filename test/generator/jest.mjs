// Starts Jest in a project that has been written, and reads its reports.
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { readJunit } from './junit.mjs';

const KEPT_VARIABLES = /^(PATH|HOME|TMPDIR|TEMP|TMP|SystemRoot|ComSpec|USERPROFILE|LOCALAPPDATA)$/i;

export function packageFile(folder, name, file) {
  const manifest = createRequire(path.join(folder, 'index.js')).resolve(`${name}/package.json`);
  return path.join(path.dirname(manifest), file);
}

/** The command and the flags that run a project's tests in a mode, less the number of workers. */
export function commandFor(folder, mode) {
  return [
    mode.isStock
      ? packageFile(folder, 'jest', 'bin/jest.js')
      : packageFile(folder, 'jest-isolated', 'dist/bin.js'),
    '--ci',
    ...(mode.isolate ? [`--isolated=${mode.isolate}`] : []),
    ...(mode.forks ? ['--isolated-start=fork'] : []),
  ];
}

/** Resolves with Jest's exit `code`, its `stderr`, and the `json` and `junit` reports if written. */
export async function runForReports(folder, command, timeout) {
  for (const name of ['results.out', 'junit.xml'])
    fs.rmSync(path.join(folder, name), { force: true });
  const ending = await runJest(folder, [...command, '--json', '--outputFile=results.out'], timeout);
  const read = (name, parse) => {
    const report = path.join(folder, name);
    return fs.existsSync(report) ? parse(fs.readFileSync(report, 'utf8')) : undefined;
  };
  return { ...ending, json: read('results.out', JSON.parse), junit: read('junit.xml', readJunit) };
}

export function runJest(folder, command, timeout) {
  const child = spawn(process.execPath, command, {
    cwd: folder,
    env: Object.fromEntries(Object.entries(process.env).filter(([it]) => KEPT_VARIABLES.test(it))),
    stdio: ['ignore', 'ignore', 'pipe'],
    // A run that hangs is killed, and is then reported for having no results.
    timeout,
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
