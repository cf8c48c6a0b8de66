// A flag or a setting is obeyed or refused.
import { createRequire } from 'node:module';
import path from 'node:path';
import { createProject, KIT } from '../../support/project';

const RUNS = { 'a.test.js': `${KIT} test('runs', () => note('ran'));` };

test.each([
  [['--isolated', 'file'], {}, 'Write --isolated=file, or put the path first.'],
  [['--isolated-list', 'false'], {}, 'Write --isolated-list=false'],
  [
    ['--json', '--outputFile=./one', '--isolated-trace=one'],
    {},
    '--isolated-trace and --outputFile both name',
  ],
  [
    ['--reporters=jest-junit', '--isolated-timings-output=junit.xml'],
    {},
    'and jest-junit both name',
  ],
  [
    ['--isolated-merge=one', '--json', '--outputFile=one'],
    {},
    '--isolated-merge and --outputFile both name',
  ],
  [
    [],
    { forkSafe: ['no-such-package'] },
    "of paths that exist, such as ['uid', './ids.js']. Received: 'no-such-package'",
  ],
])('%j with the settings %j is refused before any test', async (args, settings, words) => {
  const run = await createProject(RUNS, { settings }).command(args);

  expect([run.code, run.notes, run.stderr]).toEqual([2, [], expect.stringContaining(words)]);
});

test('--isolated-repeat wins over the setting, in a project below a broken package.json [slow]', async () => {
  const forkSafe = ['nested', 'ids.js'];
  const project = createProject({
    'package.json': '{ "devDependencies": { "jest-isolated": "1" ',
    'app/package.json': '{ "jest": { "transform": {} } }',
    'app/ids.js': '',
    'app/node_modules/outer/node_modules/nested/index.js': '',
    'app/a.test.js': "test('t', () => require('fs').appendFileSync('ran', 'x'));",
  });
  expect((await project.command([], { cwd: 'app' })).code).toBe(0);

  project.write({
    'app/package.json': JSON.stringify({ 'jest-isolated': { isolate: false, forkSafe } }),
  });
  await project.command(['--isolated-repeat=2'], { cwd: 'app' });
  expect(project.read('app/ran')).toBe('xxx');
});

test('--isolated names the files that have another runner', async () => {
  const runner = ['jest', '@jest/core', 'jest-runner'].reduce(
    (from, name) => createRequire(from).resolve(name),
    path.join(process.env.TEST_PROJECTS, 'index.js'),
  );
  const project = createProject(
    {
      ...RUNS,
      'serial.js': `module.exports = class extends require(${JSON.stringify(runner)}).default {};`,
    },
    { config: { runner: './serial.js' } },
  );

  expect((await project.run(['--isolated=file'])).stderr).toMatch(
    /--isolated does not apply.*another runner:\n {2}a\.test\.js \(serial\.js\)/,
  );
});
