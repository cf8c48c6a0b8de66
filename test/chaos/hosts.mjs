// Cuts two of a run's three hosts at random moments, and checks that no result is lost or doubled,
// that no test runs twice, that no file passes without its afterAll, and that nothing survives.
// Linux only.
// Usage: npm run chaos:hosts -- [--runs=50] [--seed=1] [--start=fork]
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { repository, scratchFolder } from '../support/install.mjs';
import {
  expectNoSurvivors,
  FILES,
  HANG,
  inFolder,
  read,
  readOptions,
  startJest,
  TESTS_IN_FILE,
  writeProject,
} from './project.mjs';

const { wanted, seed, random } = readOptions('runs', 50);
const copies = [1, 2, 3].map(() => scratchFolder('host'));
const LINK = path.join(repository, 'test/support/slow-link.mjs');
const linesOf = (name) =>
  copies.flatMap((folder) => read(path.join(folder, name)).split('\n').slice(0, -1));
const started = () => linesOf('started');

/**
 * Gives the flag for a host in a folder. The host writes its link's pid to `link`, and its agent's
 * to `agent`.
 */
function hostIn(folder) {
  const agent = `echo $$ >agent; exec "$0" "$1" --isolated-agent -w1`;
  const words = [
    process.execPath,
    LINK,
    '20',
    'sh',
    '-c',
    agent,
    process.execPath,
    path.join(repository, 'dist/bin.js'),
  ];
  return `--isolated-host=cd '${folder}' && echo $$ >link && exec ${words.map((it) => `'${it}'`).join(' ')}`;
}

/** Runs Jest once while hosts are cut, and returns how many tests failed for a lost host. */
async function round() {
  for (const folder of copies)
    for (const name of ['started', 'closed']) fs.rmSync(path.join(folder, name), { force: true });
  const { jest, stderr } = startJest(copies.map(hostIn));
  const ended = once(jest, 'close');
  const hang = setTimeout(() => jest.kill('SIGKILL'), HANG);
  const spared = random(copies.length);
  for (const folder of copies.filter((_, place) => place !== spared)) {
    const moment = 1 + started().length + random(FILES * TESTS_IN_FILE * 0.375);
    while (started().length < moment && jest.exitCode === null && !jest.signalCode) await sleep(5);
    await sleep(random(100));
    const [target, signal] = [
      ['link', 'SIGKILL'],
      ['agent', 'SIGKILL'],
      ['agent', 'SIGTERM'],
    ][random(3)];
    const pid = Number(read(path.join(folder, target)));
    // The process may have ended by itself, and its pid gone to another process.
    if (read(`/proc/${pid}/cmdline`).includes('--isolated-agent')) process.kill(pid, signal);
  }
  await ended;
  clearTimeout(hang);
  assert(read(inFolder('results.out')), `Jest ended with no results:\n${stderr()}`);
  await expectNoSurvivors();
  return check(JSON.parse(read(inFolder('results.out'))), jest.exitCode);
}

function check({ testResults, success, numFailedTests }, exitCode) {
  assert.equal(new Set(started()).size, started().length, 'A test ran twice.');
  assert.equal(exitCode, success ? 0 : 1, 'The exit code and the results disagree.');
  const tests = testResults.flatMap(({ assertionResults }) => assertionResults);
  assert.equal(tests.length, FILES * TESTS_IN_FILE, 'A result was lost or doubled.');
  assert.equal(new Set(tests.map(({ fullName }) => fullName)).size, tests.length);
  for (const { fullName, status, failureMessages } of tests) {
    if (status === 'passed') assert(started().includes(fullName), `${fullName} passed unrun.`);
    else assert.match(failureMessages.join(), /^The host was lost/, `${fullName} is ${status}`);
  }
  for (const { assertionResults } of testResults.filter(({ status }) => status === 'passed')) {
    for (const { fullName } of assertionResults)
      assert(
        linesOf('closed').includes(fullName),
        `No afterAll followed ${fullName}, and its file passed.`,
      );
  }
  return numFailedTests;
}

writeProject();
for (const folder of copies) fs.cpSync(inFolder(''), folder, { recursive: true });
let failures = 0;
for (let run = 0; run < wanted; run++) failures += await round();
console.log(
  `${wanted} runs with two hosts cut in each, seed ${seed}: ${failures} running tests failed, none was lost or doubled, no survivor.`,
);
