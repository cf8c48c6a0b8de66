import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { onPosix } from '../support/project';

// The generator runs the checkout's own Jest, so the version matrix would only repeat these tests.
const inCheckout = process.env.TEST_INSTALLATION ? test.skip : onPosix;

function runScript(name, ...args) {
  const script = path.join(__dirname, '../generator', name);
  return spawnSync(process.execPath, [script, ...args], { encoding: 'utf8' });
}

inCheckout(
  'generated files come out right in every mode',
  () => {
    const { status, stdout, stderr } = runScript(
      'run.mjs',
      '--files=24',
      '--seed=1',
      '--no-shrink',
    );
    expect(stdout + stderr).toContain('24 files, seed 1: no kinds of fault.');
    expect(status).toBe(0);
  },
  600_000,
);

inCheckout("the generator's checker reports each doctored result", () => {
  expect(JSON.parse(runScript('doctored.mjs').stdout)).toEqual({
    nothing: null,
    'a failure passes': 'false green: a failed expect',
    'a pass fails': 'false red: a plain test',
    'a result is lost': 'a test has no single result',
    'a result is doubled': 'a test has no single result',
    'a late error is lost': 'false green: late work',
    'the XML passes': 'the XML disagrees with the JSON',
    'the exit code is 0': 'code disagrees with the results',
  });
});
