import { createForkProject, LOADER } from '../../support/forks';
import { createProject, KIT, occurrences } from '../../support/project';
import { needs } from '../../support/system';

const WARNS = `${KIT} const warn = () => { process.emitWarning('old thing', 'DeprecationWarning', 'X1'); return sleep(1); };`;
const FILES = {
  'a.test.js': `${WARNS} test.each([1, 2])('a%s', isolated(warn));`,
  'b.test.js': `${WARNS} test('b', warn);`,
};

test("Node's warning about ES modules comes once, and is no test's log", async () => {
  const run = await createProject({
    'a.test.mjs': "test.each([1, 2, 3])('%s', () => {});",
  }).run(['--isolated', '--testMatch=**/*.mjs'], {
    env: { NODE_OPTIONS: '--experimental-vm-modules' },
  });

  expect([run.code, occurrences(run.stderr, 'ExperimentalWarning')]).toEqual([0, 1]);
  expect(run.stderr).toMatch(/^\(node:\d+\) ExperimentalWarning/m);
});

test.each([
  ['--trace-warnings', 1, /^\(node:\d+\) \[X1\] DeprecationWarning: old thing\n +at /m],
  ['--no-warnings', 0, /Tests: +3 passed/],
  ['--disable-warning=X1', 0, /Tests: +3 passed/],
  ['--redirect-warnings=warnings.txt', 0, /Tests: +3 passed/],
])(
  'with %s, a deprecation in every process is printed %i times [slow]',
  async (flag, times, pattern) => {
    const project = createProject(FILES);
    const run = await project.run([], { nodeFlags: [flag] });

    expect(occurrences(run.stderr, 'old thing')).toBe(times);
    expect(run.stderr).toMatch(pattern);
    expect(project.has('warnings.txt')).toBe(flag.startsWith('--redirect'));
  },
);

test("a test's handler hears a warning of Node's, and expectExit finds the warning on stderr", async () => {
  const run = await createProject({
    'a.test.js': `${WARNS} const { expectExit } = require('jest-isolated');
      test('hears', isolated(async () => {
        const heard = new Promise((resolve) => process.once('warning', resolve));
        await warn();
        expect((await heard).code).toBe('X1');
      }));
      test('exits', isolated(async () => {
        expectExit({ code: 3, stderr: /old thing/ });
        await warn();
        process.exit(3);
      }));`,
  }).run();

  expect(run.statuses).toEqual({ hears: 'passed', exits: 'passed' });
});

needs('forks')('a warning while a file loads does not stop a late fork [slow]', async () => {
  const run = await createForkProject({
    'a.test.js': `${LOADER} process.emitWarning('new thing', 'ExperimentalWarning');
      test.each([1, 2])('%s', () => note(loader));`,
  }).run(['--isolated', '--isolated-start=fork', '-w1']);

  expect(run.notes[0].text).toBe(run.notes[1].text);
  expect(occurrences(run.stderr, 'new thing')).toBe(1);
});
