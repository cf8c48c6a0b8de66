// Forks very many processes, more at a time than there are cores, with V8 collecting garbage at
// random in the templates and in the forks. Checks every result.
// Usage: npm run soak -- [--forks=20000] [--seed=1]
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { repository } from '../support/install.mjs';
import { expectNoSurvivors, HANG, inFolder, read, readOptions, startJest } from './project.mjs';

// Short files make many templates, and spare each fork from passing over many tests under V8's stress.
const [FILES, TESTS] = [50, 20];
const { wanted, seed, random } = readOptions('forks', 20_000);

/** Each row has a test's body and, if the test must fail, the words of its failure. */
const BODIES = [
  ['gc()'],
  ["require('tls').createSecureContext()"],
  ["gc({ type: 'minor' })"],
  ["expect(await require('fs').promises.readFile(__filename, 'utf8')).toContain('ballast')"],
  [
    "expect(await require('util').promisify(require('crypto').pbkdf2)('a', 'b', 1, 4, 'sha1')).toHaveLength(4)",
  ],
  ["expect(`${require('child_process').execSync('echo hi')}`).toBe('hi\\n')"],
  [
    "await require('events').once(new (require('worker_threads').Worker)('0', { eval: true }), 'exit')",
  ],
  ['await WebAssembly.compile(new Uint8Array([0, 97, 115, 109, 1, 0, 0, 0]))'],
  ["expectExit({ code: 3, stdout: 'bye' }); console.log('bye'); process.exit(3)"],
  [
    "expectExit({ code: 1, stderr: 'boom' }); await new Promise(() => setTimeout(() => { throw new Error('boom'); }))",
  ],
  ["expectExit({ signal: 'SIGINT' }); process.kill(process.pid, 'SIGINT'); for (;;);"],
  ["process.kill(process.pid, 'SIGBUS'); for (;;);", /SIGBUS/],
  [`require(${JSON.stringify(path.join(repository, 'node_modules/koffi'))}).sizeof('int')`],
  ['expect(1).toBe(2)', /Expected: 2/],
];
const PLAIN = ['await null'];

function writeFile(file) {
  const bodies = Array.from({ length: TESTS }, () => BODIES[random(BODIES.length * 8)] ?? PLAIN);
  const tests = bodies.map(
    ([body], place) => `test('${place}', async () => { check(); ${body}; });`,
  );
  const source = `
    const { expectExit } = require(${JSON.stringify(path.join(repository, 'dist'))});
    jest.setTimeout(60000);
    // A page that a fork lacks would crash it here.
    const ballast = Array.from({ length: ${100 + random(5000)} }, (_, n) => ({ n, text: 'x' + n }));
    require('https');
    // The forks of every fourth file each load it, from the template that has run the set-up.
    if (${file % 4 === 0}) Math.random();
    let runs = 0;
    function check() {
      const isWhole = (items) => items.every((it, n) => it.n === n && it.text.length > 1);
      expect([++runs, isWhole(ballast), isWhole(setUpBallast)]).toEqual([1, true, true]);
      expect(expect.getState().testPath).toBe(__filename);
      expect(setUpProcess).not.toBe(String(process.pid));
      const isFork = process.ppid !== Number(process.env.SOAK_JEST);
      require('fs').appendFileSync(__dirname + '/started', Math.random() + ' ' + isFork + '\\n');
    }
    ${tests.join('\n')}`;
  fs.writeFileSync(inFolder(`${file}.test.js`), source);
  return bodies;
}

async function round() {
  const execArgv = [
    '--expose-gc',
    `--stress-scavenge=${10 + random(90)}`,
    ...(random(4) === 0 ? [`--stress-marking=${50 + random(50)}`] : []),
  ];
  const jest = {
    transform: {},
    cacheDirectory: inFolder('cache'),
    globalSetup: './setup.js',
    setupFilesAfterEnv: ['./each.js'],
  };
  fs.writeFileSync(
    inFolder('package.json'),
    JSON.stringify({ jest, 'jest-isolated': { execArgv, forkSafe: ['./each.js'] } }),
  );
  fs.writeFileSync(
    inFolder('setup.js'),
    'module.exports = () => { process.env.SOAK_JEST = process.pid; };',
  );
  fs.writeFileSync(
    inFolder('each.js'),
    `globalThis.setUpProcess = require('fs').readlinkSync('/proc/self');
    globalThis.setUpBallast = Array.from({ length: ${100 + random(5000)} }, (_, n) => ({ n, text: 'x' + n }));`,
  );
  const files = Array.from({ length: FILES }, (_, file) => writeFile(file));
  const run = startJest(['--isolated', '--isolated-start=fork', '--silent']);
  const hang = setTimeout(() => run.jest.kill('SIGKILL'), 5 * HANG);
  await once(run.jest, 'close');
  clearTimeout(hang);
  assert(read(inFolder('results.out')), `Jest ended with no results:\n${run.stderr()}`);
  const { testResults } = JSON.parse(read(inFolder('results.out')));
  assert.equal(testResults.length, FILES);
  for (const { name, assertionResults, message } of testResults) {
    assert.equal(assertionResults.length, TESTS);
    assert.doesNotMatch(message, /Test suite failed to run/);
    for (const { title, status, failureMessages } of assertionResults) {
      const [body, failure] = files[parseInt(path.basename(name))][title];
      assert.equal(status, failure ? 'failed' : 'passed', `${body}\n${failureMessages}`);
      if (failure) assert.match(failureMessages.join(), failure);
    }
  }
  const started = read(inFolder('started')).trim().split('\n');
  assert.equal(
    started.filter((line) => line.endsWith(' true')).length,
    FILES * TESTS,
    'A test was not forked.',
  );
  await expectNoSurvivors();
  return started;
}

const draws = [];
while (draws.length < wanted) draws.push(...(await round()));
assert.equal(new Set(draws).size, draws.length, 'Two forks drew the same random number.');
console.log(
  `${draws.length} forks on Node ${process.version}, seed ${seed}: no crash, hang or wrong result.`,
);
