// Crashes a real addon in every way on a machine that is overloaded, and checks that each process ends
// by the signal of its crash, that nothing hangs, and that no failure names a wrong place. Linux x64 only.
// Usage: npm run chaos:crashes -- [--crashes=1000] [--seed=1] [--start=fork]
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { Worker } from 'node:worker_threads';
import { repository } from '../support/install.mjs';
import { expectNoSurvivors, HANG, inFolder, read, readOptions, startJest } from './project.mjs';

/**
 * Each row has a call of the addon, its signal, the function that crashes, and whether a JavaScript
 * stack is available.
 */
const KINDS = [
  ['parse', 'SIGSEGV', 'read_header', true],
  ['callNull', 'SIGSEGV', 'call_null', true],
  ['useWildPointer', 'SIGSEGV', 'use_wild_pointer', true],
  ['crashInLibc', 'SIGSEGV', 'crash_in_libc', true],
  ['recurse', 'SIGSEGV', 'recurse', true],
  ['readPastFile', 'SIGBUS', 'read_past_file', true],
  ['trap', 'SIGILL', 'trap', true],
  ['divideByZero', 'SIGFPE', 'divide_by_zero', true],
  ['abort', 'SIGABRT', 'call_abort', true],
  ['fatalError', 'SIGABRT', 'fatal_error', true],
  ['smashStack', 'SIGSEGV', 'read_header'],
  ['breakHeap', 'SIGABRT', 'break_heap'],
  ['crashOnThread', 'SIGSEGV', 'write_to_null'],
  ['outliveThread', 'SIGSEGV', 'write_to_null'],
  ['abortOnThreads', 'SIGABRT', 'call_abort'],
  ['breakHeapOnThread', 'SIGABRT', 'break_heap'],
  ['recurseOnThread', 'SIGSEGV'],
];
const [FILES, TESTS_IN_FILE] = [4, 25];
const { wanted, seed, random } = readOptions('crashes', 1000);

/** Each test makes some garbage and keeps the thread pool busy, so that other threads are at work as it crashes. */
const PRELUDE = `const { isolated } = require(${JSON.stringify(path.join(repository, 'dist'))});
const crash = (name, garbage) => () => {
  for (let job = 0; job < 4; job++) require('node:zlib').gzip(Buffer.alloc(1e6), () => {});
  Array.from({ length: garbage }, (_, place) => ({ place }));
  require('./addon.node')[name]();
};`;
const AT_THE_CALL = /> 5 \|/;

function writeTests(count) {
  const kinds = Array.from({ length: count }, () => KINDS[random(KINDS.length)]);
  const tests = kinds.map(([name], id) => {
    const body = `crash('${name}', ${random(300_000)})`;
    return `test('${id}', ${random(8) === 0 ? body : `isolated(${body})`}, ${HANG});`;
  });
  for (let file = 0; file < FILES; file++) {
    const own = tests.filter((_, id) => id % FILES === file);
    fs.writeFileSync(inFolder(`${file}.test.js`), [PRELUDE, ...own, "test.todo('');"].join('\n'));
  }
  return kinds;
}

async function round(count, totals) {
  const kinds = writeTests(count);
  const { jest, stderr } = startJest();
  const limit = setTimeout(() => jest.kill('SIGKILL'), 10 * HANG);
  await once(jest, 'close');
  clearTimeout(limit);
  assert.equal(jest.exitCode, 1, `Jest hung or ended wrongly:\n${stderr()}`);
  const { testResults } = JSON.parse(read(inFolder('results.out')));
  const results = testResults.flatMap((file) => file.assertionResults);
  for (const [id, [name, signal, culprit, hasStack]] of kinds.entries()) {
    const { failureMessages, duration } = results.find(({ title }) => title === String(id));
    const [failure = 'The test passed.'] = failureMessages;
    assert(failure.startsWith(`Process crashed with ${signal} `), `${name}: ${failure}`);
    const [, named] = /^It .* (\w+) \(addon\.node\)\.$/m.exec(failure) ?? [];
    assert([culprit, undefined].includes(named), `${name} has a wrong place: ${failure}`);
    totals.unnamed += Number(named !== culprit);
    totals.unplaced += Number(Boolean(hasStack) && !AT_THE_CALL.test(failure));
    totals.longest = Math.max(totals.longest, duration);
  }
  await expectNoSurvivors();
}

const source = path.join(repository, 'test/support/addon.c');
execFileSync('cc', ['-shared', '-fPIC', '-o', inFolder('addon.node'), source]);
const jest = { transform: {}, cacheDirectory: inFolder('cache') };
fs.writeFileSync(inFolder('package.json'), JSON.stringify({ jest }));
for (let core = 0; core < os.availableParallelism(); core++)
  new Worker('for (;;);', { eval: true }).unref();

const totals = { unnamed: 0, unplaced: 0, longest: 0 };
for (let done = 0; done < wanted; done += FILES * TESTS_IN_FILE)
  await round(Math.min(wanted - done, FILES * TESTS_IN_FILE), totals);
console.log(
  `${wanted} crashes, seed ${seed}: each ended by its own signal, with no hang and no wrong place.\n` +
    `${totals.unnamed} lacked their function, and ${totals.unplaced} their JavaScript stack. ` +
    `The longest test took ${totals.longest} ms.`,
);
assert(
  totals.unnamed + totals.unplaced <= wanted / 20,
  'Too many failures did not tell their place.',
);
