import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { JUNIT, readJunit } from '../../support/junit';
import { createProject, KIT, texts } from '../../support/project';
import { each, slow } from '../../support/slow';
import { AS_PID_1, CANCEL, has, needs } from '../../support/system';

const PASSES = { 'a.test.js': "test('t', () => {});" };
const NOTE = "const { note, count, sleep } = require('./kit.cjs');";
const BLOCKS = {
  loop: 'for (;;);',
  wait: 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);',
  // The subprocess ends when Jest does, since its stderr is then a pipe with no reader.
  // Ctrl-C on Windows ends the subprocess too, so the loop starts it again.
  execSync:
    "for (;;) try { require('child_process').execFileSync(process.execPath, ['-e', 'setInterval(() => fs.writeSync(2, `.`), 200)'], { stdio: 'pipe' }); } catch {}",
};
/**
 * A preload that keeps the signal thread from starting, as on a Node that lacks the internals it
 * needs.
 */
const NO_THREAD = {
  'no-thread.js':
    "require('worker_threads').Worker = class { constructor() { throw new Error('no'); } };",
};

function withTeardown(body, settings = {}, setup = '') {
  return createProject(
    {
      ...PASSES,
      ...NO_THREAD,
      'setup.js': `${NOTE} module.exports = () => { ${setup} };`,
      'teardown.js': `${NOTE} module.exports = async () => { note('running'); ${body} };`,
    },
    { config: { globalSetup: './setup.js', globalTeardown: './teardown.js' }, settings },
  );
}

async function signalled(project, signal, args = [], options = {}) {
  const { child, done } = project.start(args, options);
  await project.waitForNote('running');
  child.kill(signal);
  fs.appendFileSync(project.file('notes.jsonl'), '{"text":"sent","pid":0}\n');
  return done;
}

describe('after a signal, stopTimeout', () => {
  each(test, [[[]], slow([['-r', './no-thread.js']])])(
    'ends a teardown that waits for ever, with the flags %j',
    async (nodeFlags) => {
      const project = withTeardown('await sleep(1e6);', { stopTimeout: '1s' });
      const run = await signalled(project, CANCEL, [], { nodeFlags });

      expect(run.signal).toBe(CANCEL);
      expect(run.stderr).toMatch(
        new RegExp(`cut off 1 s after ${CANCEL}.*globalTeardown.*\n.*stopTimeout`),
      );
    },
  );

  each(test, [slow(['loop', []]), ['wait', ['-i']], slow(['execSync', []])])(
    'ends a teardown that is blocked in %s',
    async (kind, args) => {
      const run = await signalled(withTeardown(BLOCKS[kind], { stopTimeout: 500 }), CANCEL, args);

      expect(run.signal).toBe(CANCEL);
      expect(run.stderr).toMatch(
        new RegExp(`cut off 0.5 s after ${CANCEL}.*was blocked.*\n.*stopTimeout`),
      );
      expect(run.stderr).not.toContain('debugger');
    },
  );

  test.each([
    [{ reporters: ['./it.js'] }, 'class { onTestResult() { block(); } }'],
    [{ testResultsProcessor: './it.js' }, 'block'],
  ])('ends a run that is blocked in %j [slow]', async (config, exported) => {
    const it = `${NOTE} const block = () => { note('running'); for (;;); }; module.exports = ${exported};`;
    const settings = { stopTimeout: 500 };
    const project = createProject({ ...PASSES, 'it.js': it }, { config, settings });

    const signal = has('signals') ? 'SIGHUP' : CANCEL;

    expect((await signalled(project, signal)).signal).toBe(signal);
  });

  test.each([
    ['', 'Your own handler'],
    [BLOCKS.loop, "Jest's process was blocked"],
  ])("is doubled for a handler of the user's that never exits: %s [slow]", async (body, cause) => {
    const project = withTeardown(
      "while (!count('handled')) await sleep(10);",
      { stopTimeout: '1s' },
      `process.once('SIGINT', () => { note('handled'); setInterval(() => {}, 1000); ${body} });`,
    );
    const run = await signalled(project, 'SIGINT');

    expect(run.signal).toBe('SIGINT');
    expect(run.stderr).toContain(`cut off 2 s after SIGINT. ${cause}`);
  });
});

test('a second signal ends a run whose teardown is blocked', async () => {
  const project = withTeardown(BLOCKS.wait, { stopTimeout: 1e6 });
  const { child, done } = project.start();
  await project.waitForNote('running');
  child.kill('SIGINT');
  await sleep(500);
  child.kill(CANCEL);

  expect((await done).signal).toBe(CANCEL);
});

describe('a run that has had a signal never exits with 0,', () => {
  const UNTIL_SENT = "while (!count('sent'));";

  each(test, [
    [[], []],
    slow([['--forceExit'], []]),
    slow([[], ['-r', './no-thread.js']]),
    slow([['--forceExit'], ['-r', './no-thread.js']]),
  ])(
    'even if the signal came while the teardown blocked, with %j and %j',
    async (args, nodeFlags) => {
      const run = await signalled(withTeardown(UNTIL_SENT), 'SIGINT', args, { nodeFlags });

      expect([run.signal, run.statuses]).toEqual(['SIGINT', { t: 'passed' }]);
    },
  );

  test('even if the teardown calls process.exit(0)', async () => {
    const body = `process.on('exit', () => note('exit')); ${UNTIL_SENT} process.exit(0);`;
    const run = await signalled(withTeardown(body), CANCEL);

    expect([run.signal, texts(run).at(-1)]).toEqual([CANCEL, 'exit']);
  });

  test("even if the user's signal handler calls process.exit(0)", async () => {
    const setup = `process.on('${CANCEL}', () => process.exit(0));`;
    const run = await signalled(withTeardown(UNTIL_SENT, {}, setup), CANCEL);

    expect([run.signal, run.statuses]).toEqual([CANCEL, { t: 'passed' }]);
  });
});

test("Ctrl-C ends a test that spins in Jest's own process, even after the signal thread has started [slow]", async () => {
  const project = withTeardown('', { stopTimeout: 1e6 });
  const spins = `${KIT} test('t', () => { if (count('first')) { note('running'); for (;;); } note('first'); return sleep(500); });`;
  project.write({ 'a.test.js': spins, 'b.test.js': spins });

  expect((await signalled(project, 'SIGINT', ['-i'])).signal).toBe('SIGINT');
});

test('after Ctrl-C, the teardown runs and the reports are written even if no one reads the output [slow]', async () => {
  const project = createProject(
    {
      'a.test.js': `${KIT} test('waits', () => { note('running'); return sleep(1e5); }, 1e5);`,
      'teardown.js': `${NOTE} module.exports = async () => { console.log('bye'); await sleep(100); note('teardown'); };`,
    },
    { config: { ...JUNIT, globalTeardown: './teardown.js' }, settings: { stopTimeout: 1e6 } },
  );
  const { child, done } = project.start();
  await project.waitForNote('running');
  child.stdout.destroy();
  child.stderr.destroy();
  child.kill('SIGINT');
  const run = await done;

  expect([run.signal, run.statuses]).toEqual(['SIGINT', { waits: 'failed' }]);
  expect(texts(run)).toEqual(['running', 'teardown']);
  expect(readJunit(project.read('junit.xml')).waits).toContain('interrupted by SIGINT');
});

each(needs('pid namespaces'), [[[]], slow([['-r', './no-koffi.js']])])(
  "stopTimeout ends a container's pid 1 that is blocked in execSync, with the flags %j",
  async (nodeFlags) => {
    const project = withTeardown("require('child_process').execSync('sleep 1000; true');", {
      stopTimeout: 500,
      start: 'spawn',
    });
    project.write({
      'no-koffi.js': `const threads = require('worker_threads'), { Worker } = threads;
        threads.Worker = class extends Worker {
          constructor(file, options) { super(file, { ...options, execArgv: [...options.execArgv, '--no-addons'] }); }
        };`,
    });
    const { child, done } = project.start([], { shell: AS_PID_1, nodeFlags });
    expect((await project.waitForNote('running')).pid).toBe(1);
    const jest = fs.readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8');
    process.kill(Number(jest), 'SIGTERM');
    const run = await done;

    expect([run.code, run.stderr]).toEqual([143, expect.stringContaining('was blocked')]);
  },
);
