import { addAddon } from '../../support/addon';
import { JUNIT, readJunit } from '../../support/junit';
import { nonEmpty } from '../../support/non-empty';
import { createProject, KIT } from '../../support/project';

const HEAD = `${KIT} const { expectExit } = require('jest-isolated'); const addon = () => require('./addon.node');`;

/**
 * Each row has a call of the addon, the signal that it dies by, and the failure's words for that
 * signal.
 */
const CRASHES = [
  ['writeToNull', 'SIGSEGV', 'segmentation fault'],
  ['recurse', 'SIGSEGV', 'segmentation fault'],
  ['abort', 'SIGABRT', 'aborted'],
  // Arm divides by zero without a fault, and has another instruction for a trap.
  ...(process.arch === 'x64'
    ? [
        ['divideByZero', 'SIGFPE', 'arithmetic error'],
        ['trap', 'SIGILL', 'illegal instruction'],
      ]
    : []),
];

test('a segfault in a native addon fails one test, and each group starts with fresh addon state', async () => {
  const project = createProject({
    'a.test.js': `${KIT} const addon = require('./addon.node');
      test('first', isolated('one', () => { expect(addon.next()).toBe(1); }));
      test('fresh', isolated('two', () => { expect(addon.next()).toBe(1); }));
      test('crash', isolated('two', () => { addon.writeToNull(); }));
      test('restarted', isolated('two', () => { expect(addon.next()).toBe(1); }));`,
    'b.test.js': `${KIT} test('shared', isolated('one', () => { expect(require('./addon.node').next()).toBe(2); }));`,
  });
  const run = await addAddon(project).run();

  expect(run.statuses).toEqual({
    first: 'passed',
    fresh: 'passed',
    crash: 'failed',
    restarted: 'passed',
    shared: 'passed',
  });
  expect(run.failures.crash).toContain('SIGSEGV (segmentation fault) in isolated group "two"');
});

test('each death in an addon gets the same message on every system, and meets the same expectExit [slow]', async () => {
  const project = createProject(
    {
      'a.test.js': `${HEAD} jest.setTimeout(60000);
        describe.each(${JSON.stringify(CRASHES)})('%s', (call, signal) => {
          test('dies', isolated(() => { addon()[call](); }));
          test('is expected', isolated(() => { expectExit({ signal }); addon()[call](); }));
        });
        test('unmarked', () => { addon().writeToNull(); });
        test('exits', isolated(() => { addon().exit(); }));
        test('exits for an abort', isolated(() => { expectExit({ signal: 'SIGABRT' }); addon().exit(); }));
        test('spins', isolated(() => { addon().spin(); }), 500);`,
    },
    { config: JUNIT },
  );
  const { failures } = await addAddon(project).run();

  for (const [call, signal, words] of nonEmpty(CRASHES)) {
    expect(failures[`${call} dies`]).toContain(`Process crashed with ${signal} (${words}) in its`);
    expect(failures[`${call} is expected`]).toBe('');
  }
  expect(readJunit(project.read('junit.xml'))).toMatchObject({
    unmarked: expect.stringContaining('SIGSEGV (segmentation fault) in a shared worker'),
    exits: expect.stringContaining('Process exited with code 3 in its'),
    'exits for an abort': expect.stringContaining('Received: exit code 3'),
    spins: expect.stringContaining('Test timed out after 500 ms'),
  });
});
