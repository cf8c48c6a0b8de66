// Signals Jest at random moments, and checks that it ends promptly, leaves no survivor and, once a
// test has started, writes valid reports. Linux only.
// Usage: npm run chaos:interrupt -- [--runs=200] [--seed=1] [--start=fork]
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { SaxesParser } from 'saxes';
import {
  expectNoSurvivors,
  inFolder,
  read,
  readOptions,
  startJest,
  TESTS_IN_FILE,
  writeProject,
} from './project.mjs';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];
/** The most milliseconds that Jest may take to end after the signal. */
const PROMPTLY = 15_000;
const { wanted, seed, random } = readOptions('runs', 200);

/** Starts Jest on only two of the files, so that a round is short. */
const start = () => startJest(['[01].test']);

/** Signals one run. Returns how long Jest took to end, and whether there were reports to check. */
async function round(length) {
  const { jest, stderr } = start();
  const ended = once(jest, 'close');
  await Promise.race([sleep(random(length)), ended]);
  const hadStarted = read(inFolder('started')) !== '';
  const signal = SIGNALS[random(SIGNALS.length)];
  const signalledAt = Date.now();
  jest.kill(signal);
  const timer = setTimeout(() => jest.kill('SIGKILL'), PROMPTLY);
  const [code, endedBy] = await ended;
  const took = Date.now() - signalledAt;
  clearTimeout(timer);
  assert(
    endedBy === signal || code === 0,
    `It ended with ${endedBy ?? code} on ${signal}:\n${stderr()}`,
  );
  await expectNoSurvivors();
  if (hadStarted) check(signal, code);
  return { took, hadStarted };
}

function check(signal, code) {
  const { testResults, success, numPassedTests, numFailedTests } = JSON.parse(
    read(inFolder('results.out')),
  );
  const started = read(inFolder('started')).split('\n');
  assert.equal(
    success,
    numPassedTests === 2 * TESTS_IN_FILE && testResults.every(({ message }) => !message),
  );
  assert(success || code !== 0, 'An unfinished run exited with 0.');
  for (const { assertionResults: tests } of testResults) {
    assert([1, TESTS_IN_FILE].includes(tests.length), 'A result was lost or doubled.');
    for (const { fullName, status, failureMessages } of tests) {
      if (status === 'failed')
        assert.match(failureMessages.join(), new RegExp(`interrupted by ${signal}`));
      else
        assert.equal(started.includes(fullName), status === 'passed', `${fullName} is ${status}.`);
    }
  }
  let failures;
  const parser = new SaxesParser();
  parser.on(
    'opentag',
    ({ name, attributes }) => name === 'testsuites' && (failures = attributes.failures),
  );
  parser.write(read(inFolder('junit.xml'))).close();
  // The XML of a run that has failed outside its tests counts one failure for the run.
  assert.equal(Number(failures), numFailedTests || Number(!success), 'JUnit and JSON disagree.');
}

writeProject();
// The second whole run is warm, and shows over how long to spread the signals.
let length;
for (let run = 0; run < 2; run++) {
  const startedAt = Date.now();
  assert.equal((await once(start().jest, 'close'))[0], 0);
  length = Date.now() - startedAt;
}
const rounds = [];
while (rounds.length < wanted) rounds.push(await round(length));
console.log(
  `${wanted} interruptions, seed ${seed}: no survivor, the slowest end took ${Math.max(...rounds.map(({ took }) => took))} ms, ` +
    `and all ${rounds.filter(({ hadStarted }) => hadStarted).length} runs that had started a test wrote valid reports.`,
);
