// Runs the example, and succeeds only if exactly the tests that are meant to fail did.
import { deepStrictEqual } from 'node:assert';
import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const MEANT_TO_FAIL = [
  'parser survives a truncated header',
  'prints its usage',
  'retries until the server answers',
];
const MEANT_TO_PASS = 7;

const cwd = fileURLToPath(new URL('.', import.meta.url));
const junit = new URL('junit.xml', import.meta.url);
rmSync(junit, { force: true });

// Without a C compiler, or on Windows, parser.js makes the same mistake through koffi.
rmSync(new URL('parser.node', import.meta.url), { force: true });
if (process.platform !== 'win32') {
  const lookUpLate = process.platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : [];
  spawnSync('cc', ['-shared', '-fPIC', ...lookUpLate, '-o', 'parser.node', 'parser.c'], { cwd });
}

const jest = createRequire(import.meta.url).resolve('jest/bin/jest');
const { stdout } = spawnSync(process.execPath, [jest, '--config=jest.config.js', '--json'], {
  cwd,
  stdio: ['ignore', 'pipe', 'inherit'],
});

const results = JSON.parse(stdout);
const tests = results.testResults.flatMap((file) => file.assertionResults);
const failed = tests.filter((test) => test.status === 'failed').map((test) => test.fullName);
deepStrictEqual(failed.sort(), MEANT_TO_FAIL);
deepStrictEqual([results.numPassedTests, results.numRuntimeErrorTestSuites], [MEANT_TO_PASS, 0]);
deepStrictEqual(readFileSync(junit, 'utf8').match(/<failure/g).length, MEANT_TO_FAIL.length);

console.log(
  `\nAs intended: a segfault, an endless loop and a process.exit each failed one test, and the ` +
    `other ${MEANT_TO_PASS} passed, one of them by exiting as it expected to.\nThe JUnit report is docs/demo/junit.xml.`,
);
