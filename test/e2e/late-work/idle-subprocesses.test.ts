import { nonEmpty } from '../../support/non-empty';
import { createProject, isAlive, KIT, waitFor } from '../../support/project';

const SPAWN = `${KIT} const { spawn } = require('child_process');
  const first = (emitter, name) => new Promise((resolve) => emitter.once(name, resolve));`;
/** Newer versions of Node name their main thread, and Linux shows that name. */
const NODE_COMMAND = '(node|(node-)?MainThread)';
const STRICT = { settings: { leaks: 'fail' } };

test('an idle subprocess and its descendants are ended, and are no leak', async () => {
  const run = await createProject(
    {
      'a.test.js': `${SPAWN}
      const starts = "console.log(require('./kit.cjs').startIdle({ stdio: 'ignore' }).pid);";
      test.each([['deaf', ''], ['obedient', "process.stdin.resume().on('end', () => process.exit())"]])('%s', async (_, end) => {
        const it = spawn(process.execPath, ['-e', starts + end], { stdio: ['pipe', 'pipe', 'ignore'] });
        note('started', { pids: [it.pid, Number(await first(it.stdout, 'data'))] });
        it.unref();
        it.stdout.unref();
      });
      test('with a channel', async () => {
        const it = spawn(process.execPath, ['-e', 'process.send(1); setTimeout(() => {}, 1e5)'], { stdio: ['ignore', 'ignore', 'ignore', 'ipc'] });
        await first(it, 'message');
        note('started', { pids: [it.pid] });
        it.unref();
        it.channel.unref();
      });`,
    },
    STRICT,
  ).run(['--isolated', '--testTimeout=60000']);

  expect(run.stderr).not.toContain('Leak');
  expect([run.code, run.notes.length]).toEqual([0, 3]);
  await waitFor(() => !nonEmpty(run.notes.flatMap(({ pids }) => pids)).some(isAlive));
});

test('a subprocess that is referenced, or has no open input, is reported as a leak', async () => {
  const run = await createProject(
    {
      'a.test.js': `${SPAWN}
      const start = (stdin) => startIdle({ stdio: [stdin, 'ignore', 'ignore'] });
      test('a', isolated('referenced', () => { start('pipe'); }));
      test('b', isolated('no input', () => { start('ignore').unref(); start('pipe').unref(); }));
      test('c', isolated('closed', () => { const it = start('pipe'); it.unref(); it.stdin.end(); }));`,
    },
    STRICT,
  ).run();

  for (const group of ['referenced', 'no input', 'closed'])
    expect(run.stderr).toMatch(
      new RegExp(`"${group}": ([^×\n]*, )?running process \\(${NODE_COMMAND}\\)`),
    );
});
