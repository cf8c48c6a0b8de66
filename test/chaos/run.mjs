// Kills a run's children at random moments, and checks that no result is lost or doubled, that
// nothing hangs and that nothing survives. Linux only: it finds the children through /proc.
// Usage: npm run chaos -- [--kills=1000] [--seed=1] [--start=fork]
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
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

const SIGNALS = ['SIGKILL', 'SIGKILL', 'SIGSEGV', 'SIGTERM'];
const { wanted, seed, random } = readOptions('kills', 1000);

/** Lists the descendants of a process, without the subprocesses that the tests start. */
function descendantsOf(pid) {
  const children = read(`/proc/${pid}/task/${pid}/children`).match(/\d+/g) ?? [];
  return children
    .filter((it) => read(`/proc/${it}/comm`) !== 'sleep\n')
    .flatMap((it) => [it, ...descendantsOf(it)]);
}

/** Runs Jest once while its children are killed, and returns the number of kills. */
async function round() {
  const { jest, stderr } = startJest();
  const deadline = Date.now() + HANG;
  let kills = 0;
  while (jest.exitCode === null && jest.signalCode === null) {
    if (Date.now() > deadline) {
      jest.kill('SIGKILL');
      assert.fail('The run hung.');
    }
    await sleep(random(400));
    const children = descendantsOf(jest.pid);
    const target = children[random(Math.max(children.length, 1))];
    const signal = SIGNALS[random(SIGNALS.length)];
    // Only the plugin's children have this variable. Jest has children too, such as `find` for its
    // crawl.
    if (!read(`/proc/${target}/environ`).includes('JEST_ISOLATED_OWNER=')) continue;
    try {
      kills += Number(process.kill(Number(target), signal));
    } catch {
      // The process ended by itself before the kill.
    }
  }
  assert(fs.existsSync(inFolder('results.out')), `Jest ended with no results:\n${stderr()}`);
  check(JSON.parse(fs.readFileSync(inFolder('results.out'), 'utf8')), jest.exitCode);
  await expectNoSurvivors();
  return kills;
}

function check({ testResults, success }, exitCode) {
  const started = read(inFolder('started')).split('\n').slice(0, -1);
  assert.equal(new Set(started).size, started.length, 'A test ran twice.');
  assert.equal(new Set(testResults.map(({ name }) => name)).size, FILES, 'A file has no result.');
  assert.equal(testResults.length, FILES, 'A file has two results.');
  assert.equal(exitCode, success ? 0 : 1, 'The exit code and the results disagree.');
  for (const { assertionResults: tests, status, message } of testResults) {
    if (tests.length === 1) {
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
for (; kills < wanted; rounds++) kills += await round();
console.log(
  `${kills} kills in ${rounds} runs, seed ${seed}: no result lost or doubled, no hang, no survivor.`,
);
