import { createProject, KIT, occurrences } from '../../support/project';

const WARNING = 'did not exit by itself';

test('one warning lists the files of all the workers that are held open', async () => {
  const leaks = `${KIT} test('leaks', async () => {
    require('net').createServer().listen(0, '127.0.0.1');
    note('running');
    await until('running', 2);
  }, 60000);`;
  const run = await createProject({ 'a.test.js': leaks, 'b.test.js': leaks }).run();

  expect(occurrences(run.stderr, WARNING)).toBe(1);
  expect(run.stderr).toMatch(/a.test.js left open: TCP server.*\n {2}b.test.js left open: TCP/);
});

test('a worker that is slow to exit, with nothing open, causes no warning [slow]', async () => {
  const run = await createProject({
    'slow.js':
      "if (process.send) process.on('exit', () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2000));",
    'a.test.js': "test('t', () => {});",
  }).run([], { nodeFlags: ['-r', './slow.js'] });

  expect(run.code).toBe(0);
  expect(run.stderr).not.toContain(WARNING);
});

test('a worker that is blocked after its last file is killed, and its files are named [slow]', async () => {
  const run = await createProject({
    'blocks.js':
      "if (process.send) process.on('beforeExit', () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0));",
    'a.test.js': "test('t', () => {});",
  }).run([], { nodeFlags: ['-r', './blocks.js'] });

  expect(run.code).toBe(0);
  expect(run.stderr).toContain('A worker was blocked, after it had run a.test.js');
});
