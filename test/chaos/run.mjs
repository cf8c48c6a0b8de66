// Kills a run's children at random moments, and checks that no result is lost or doubled, that
// nothing hangs and that nothing survives. Linux only: it finds the children through /proc.
// Usage: npm run chaos -- [--kills=1000] [--seed=1]
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { repository, scratchFolder } from '../support/install.mjs';

const FILES = 4;
const TESTS_IN_FILE = 12;
const HANG = 120_000;
const SIGNALS = ['SIGKILL', 'SIGKILL', 'SIGSEGV', 'SIGTERM'];

const options = {
  kills: { type: 'string', default: '1000' },
  seed: { type: 'string', default: '1' },
};
const { kills: wanted, seed } = parseArgs({ options }).values;
let state = Number(seed);
assert(
  Number.isInteger(state) && state > 0 && wanted > 0,
  '--kills and --seed take whole numbers above 0.',
);
const random = (limit) => (state = (state * 48_271) % 2_147_483_647) % limit;

const folder = scratchFolder('chaos');
const inFolder = (name) => path.join(folder, name);
const read = (file) => {
  try {
    return fs.readFileSync(file, 'utf8');
  } catch {
    return '';
  }
};

/** Every process of a round inherits this, which is how survivors are found. */
const token = randomUUID();
const survivors = () =>
  fs
    .readdirSync('/proc')
    .filter((pid) => /^\d+$/.test(pid) && read(`/proc/${pid}/environ`).includes(token));

function writeProject() {
  const jest = { transform: {}, cacheDirectory: inFolder('cache') };
  fs.writeFileSync(
    inFolder('package.json'),
    JSON.stringify({ jest, 'jest-isolated': { leaks: 'ignore' } }),
  );
  for (let file = 0; file < FILES; file++) {
    const source = `
      const { isolated } = require(${JSON.stringify(path.join(repository, 'dist'))});
      const pause = () => new Promise((resolve) => setTimeout(resolve, 20));
      const body = (kind) => async (n) => {
        require('fs').appendFileSync(__dirname + '/started', '${file} ' + kind + ' ' + n + '\\n');
        if (n === 1) require('child_process').spawn('sleep', ['600'], { detached: true }).unref();
        await pause();
      };
      jest.setTimeout(${HANG});
      beforeAll(pause); beforeEach(pause); afterAll(pause);
      test.each([1, 2, 3])('${file} plain %s', body('plain'));
      test.each([1, 2, 3])('${file} own %s', isolated(body('own')));
      test.each([1, 2, 3])('${file} named %s', isolated('named', body('named')));
      describe('${file} block', isolated(() => { test.concurrent.each([1, 2, 3])('%s', body('block')); }));`;
    fs.writeFileSync(inFolder(`${file}.test.js`), source);
  }
}

/** Returns how many kills it made. */
async function round() {
  for (const name of ['started', 'results.out']) fs.rmSync(inFolder(name), { force: true });
  const args = [path.join(repository, 'dist/bin.js'), '-w3', '--json', '--outputFile=results.out'];
  const env = { PATH: process.env.PATH, CHAOS: token };
  const jest = spawn(process.execPath, args, {
    cwd: folder,
    env,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let stderr = '';
  jest.stderr.on('data', (text) => (stderr = (stderr + text).slice(-3000)));
  const deadline = Date.now() + HANG;
  let kills = 0;
  while (jest.exitCode === null && jest.signalCode === null) {
    if (Date.now() > deadline) {
      jest.kill('SIGKILL');
      assert.fail('The run hung.');
    }
    await sleep(random(400));
    const children = read(`/proc/${jest.pid}/task/${jest.pid}/children`).match(/\d+/g) ?? [];
    const target = children[random(Math.max(children.length, 1))];
    const signal = SIGNALS[random(SIGNALS.length)];
    // Only the plugin's children carry this. Jest has its own too, such as `find` for its crawl.
    if (!read(`/proc/${target}/environ`).includes('JEST_ISOLATED_OWNER=')) continue;
    try {
      kills += Number(process.kill(Number(target), signal));
    } catch {
      // It ended by itself first.
    }
  }
  assert(fs.existsSync(inFolder('results.out')), `Jest ended with no results:\n${stderr}`);
  check(JSON.parse(fs.readFileSync(inFolder('results.out'), 'utf8')), jest.exitCode);
  for (const giveUp = Date.now() + 5000; survivors().length > 0; await sleep(20)) {
    assert(Date.now() < giveUp, `These processes survived: ${survivors()}`);
  }
  return kills;
}

function check({ testResults, success }, exitCode) {
  const started = read(inFolder('started')).split('\n').slice(0, -1);
  assert.equal(new Set(started).size, started.length, 'A test ran twice.');
  assert.equal(new Set(testResults.map(({ name }) => name)).size, FILES, 'A file has no result.');
  assert.equal(testResults.length, FILES, 'A file has two results.');
  assert(success || exitCode === 1, 'A failed run exited with 0.');
  for (const { assertionResults: tests, status, message } of testResults) {
    if (tests.length === 0) {
      assert.equal(status, 'failed');
      assert.match(message, /while (loading the file|starting)|The transformer failed/);
      continue;
    }
    assert.equal(tests.length, TESTS_IN_FILE, 'A result was lost or doubled.');
    assert.equal(new Set(tests.map(({ fullName }) => fullName)).size, TESTS_IN_FILE);
    for (const { fullName, status, failureMessages } of tests) {
      if (status === 'passed') assert(started.includes(fullName), `${fullName} passed unrun.`);
      else
        assert.match(
          failureMessages.join(),
          /SIG(KILL|SEGV|TERM)/,
          `${fullName} is ${status}: ${failureMessages}`,
        );
    }
  }
}

writeProject();
let [kills, rounds] = [0, 0];
for (; kills < Number(wanted); rounds++) kills += await round();
console.log(
  `${kills} kills in ${rounds} runs, seed ${seed}: no result lost or doubled, no hang, no survivor.`,
);
