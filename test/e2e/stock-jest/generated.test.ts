import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { has, needs } from '../../support/system';

// The generator runs the checkout's own Jest, so the version matrix would only repeat these tests.
const inCheckout = process.env.TEST_INSTALLATION ? test.skip : needs('signals');

function runScript(name, ...args) {
  const script = path.join(__dirname, '../../generator', name);
  return spawnSync(process.execPath, [script, ...args], { encoding: 'utf8' });
}

inCheckout.each([
  [
    'in every mode of one machine',
    24,
    'stock,unmarked,marked,file,test,marked-fork,file-fork,test-fork,file-early-fork',
  ],
  ['through shards and through hosts', 10, 'shards,hosts'],
  ['when they are rerun', 10, 'rerun'],
])(
  'generated test files get the results that the model predicts %s [slow]',
  (_, files, modes) => {
    const { status, stdout, stderr } = runScript(
      'run.mjs',
      `--files=${files}`,
      `--modes=${modes}`,
      '--seed=1',
      '--no-shrink',
    );
    expect(stdout + stderr).toContain(`${files} files, seed 1: no kinds of fault.`);
    expect(stdout).toMatch(/^Files run in each mode:( [\w-]+ [1-9]\d*[,.])+$/m);
    if (modes.includes('fork') && has('forks')) {
      for (const kind of ['test-fork by late', 'file-fork by set-up', 'file-early-fork by early'])
        expect(stdout).toContain(`tests of ${kind} fork: `);
    }
    expect(status).toBe(0);
  },
  600_000,
);

inCheckout(
  "generated test files with real timers get stock Jest's verdicts, spawned and forked [slow]",
  () => {
    const { status, stdout, stderr } = runScript(
      'run.mjs',
      '--modes=oracle',
      '--files=12',
      '--seed=2',
    );
    expect(stdout + stderr).toContain('12 files, seed 2: 0 false greens, 0 false reds.');
    expect(stdout).toMatch(/Stock Jest fails [1-9]/);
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
    'every shard passes': 'the shards and their merge disagree',
    'a host is lost': 'a host has left the run',
    'a path is not moved': "a result has another machine's path",
    'a printed path is not moved': "the last output has another machine's path",
    'a late error moves': 'a status differs from that on one machine',
    'a rerun is the same': null,
    'a rerun lacks the file': 'a rerun hides a failed file',
    'a rerun skips a failed test': 'a rerun leaves out a failed test',
    'a rerun passes a failed test': 'a rerun hides a failed expect',
    'a rerun fails a passing test': 'a rerun fails a plain test',
    'a rerun exits with 0': "a rerun's exit code differs",
  });
});
