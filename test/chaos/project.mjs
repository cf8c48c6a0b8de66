// The project that the chaos runs work on, and how to start Jest there.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { repository, scratchFolder } from '../support/install.mjs';

export const FILES = 4;
export const TESTS_IN_FILE = 12;
export const HANG = 120_000;
const flags = [];

/** Reads `--seed`, `--start` and a count from the command line. Gives them, and whole numbers drawn from that seed. */
export function readOptions(name, count) {
  const options = {
    [name]: { type: 'string', default: String(count) },
    seed: { type: 'string', default: '1' },
    start: { type: 'string', default: 'spawn' },
  };
  const { [name]: wanted, seed, start } = parseArgs({ options }).values;
  flags.push(`--isolated-start=${start}`);
  let state = Number(seed);
  assert(
    Number.isInteger(state) && state > 0 && wanted > 0,
    `--${name} and --seed take whole numbers above 0.`,
  );
  return {
    wanted: Number(wanted),
    seed,
    random: (limit) => (state = (state * 48_271) % 2_147_483_647) % limit,
  };
}

const folder = scratchFolder('chaos');
export const inFolder = (name) => path.join(folder, name);
export const read = (file) => {
  try {
    return fs.readFileSync(file, 'utf8');
  } catch {
    return '';
  }
};

/** Every process of a round inherits this token, which is how survivors are found. */
const token = randomUUID();
const survivors = () =>
  fs
    .readdirSync('/proc')
    .filter((pid) => /^\d+$/.test(pid) && read(`/proc/${pid}/environ`).includes(token));

export function writeProject() {
  const junit = createRequire(import.meta.url).resolve('jest-junit');
  const jest = { transform: {}, cacheDirectory: inFolder('cache'), reporters: ['default', junit] };
  fs.writeFileSync(
    inFolder('package.json'),
    JSON.stringify({ jest, 'jest-isolated': { leaks: 'ignore' } }),
  );
  for (let file = 0; file < FILES; file++) {
    const source = `
      const { isolated } = require(${JSON.stringify(path.join(repository, 'dist'))});
      const pause = () => new Promise((resolve) => setTimeout(resolve, 20));
      const body = (kind) => async (n) => {
        ran.push('${file} ' + kind + ' ' + n + '\\n');
        require('fs').appendFileSync(__dirname + '/started', ran.at(-1));
        // A subprocess with only an input pipe counts as idle, so it gives its test no second run.
        if (n === 1) require('child_process').spawn('sleep', ['600'], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] }).unref();
        await pause();
      };
      jest.setTimeout(${HANG});
      const ran = [];
      beforeAll(pause); beforeEach(pause); afterAll(pause);
      afterAll(() => require('fs').appendFileSync(__dirname + '/closed', ran.join('')));
      test.each([1, 2, 3])('${file} plain %s', body('plain'));
      test.each([1, 2, 3])('${file} own %s', isolated(body('own')));
      test.each([1, 2, 3])('${file} named %s', isolated('named', body('named')));
      describe('${file} block', isolated(() => { test.concurrent.each([1, 2, 3])('%s', body('block')); }));`;
    fs.writeFileSync(inFolder(`${file}.test.js`), source);
  }
}

export function startJest(more = []) {
  for (const name of ['started', 'results.out', 'junit.xml'])
    fs.rmSync(inFolder(name), { force: true });
  const args = [
    path.join(repository, 'dist/bin.js'),
    '-w3',
    '--json',
    '--outputFile=results.out',
    ...flags,
    ...more,
  ];
  const env = { PATH: process.env.PATH, CHAOS: token };
  const jest = spawn(process.execPath, args, {
    cwd: folder,
    env,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let stderr = '';
  jest.stderr.on('data', (text) => (stderr = (stderr + text).slice(-3000)));
  return { jest, stderr: () => stderr };
}

export async function expectNoSurvivors() {
  for (const giveUp = Date.now() + 5000; survivors().length > 0; await sleep(20)) {
    assert(Date.now() < giveUp, `These processes survived: ${survivors()}`);
  }
}
