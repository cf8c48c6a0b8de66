import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { copyOf, hostIn, shareNotes } from '../../support/hosts';
import { JUNIT, readJunit } from '../../support/junit';
import { nonEmpty } from '../../support/non-empty';
import { createProject, KIT, texts, waitFor } from '../../support/project';
import { SIGNAL_EXITS } from '../../support/signal-exit';
import { each, slow } from '../../support/slow';
import { CANCEL, needs, sendable } from '../../support/system';

const TEARDOWN = { 'teardown.js': "module.exports = () => require('./kit.cjs').note('teardown');" };
const REPORTING = { ...JUNIT, globalTeardown: './teardown.js', runner: 'jest-isolated/runner' };
const WAITS = {
  'a.test.js': `${KIT} test('waits', () => { note('running'); return sleep(1e5); }, 1e5);`,
};

/** Starts a run, and signals it once its tests have noted "running" `times` times. */
async function interrupt(project, signal, args = [], options = {}, times = 1) {
  const { child, done } = project.start(args, options);
  await waitFor(() => project.notes().filter(({ text }) => text === 'running').length >= times);
  child.kill(signal);
  return done;
}

each(
  test,
  sendable([
    slow(['SIGINT', 'jest-isolated']),
    ['SIGTERM', 'jest'],
    slow(['SIGHUP', 'jest-isolated']),
  ]),
)('%s to %s ends the run with its results, reports and teardown', async (signal, program) => {
  const stored =
    '// Jest Snapshot v1, https://jestjs.io/docs/snapshot-testing\n\nexports[`skipped: hint 1`] = `1`;\n';
  const project = createProject(
    {
      ...TEARDOWN,
      '__snapshots__/a.test.js.snap': stored,
      'a.test.js': `${KIT}
        test('passes', () => {});
        test('fails', () => { throw new Error('its own'); });
        test('spins', () => { note('running');
          for (;;);
        }, 1e5);
        test('skipped', () => { expect(1).toMatchSnapshot('hint'); });`,
      'b.test.js': `${KIT}
        test.failing('waits', isolated(1e5, () => { note('running'); return sleep(1e5); }));
        test('queued', isolated(() => note('queued')));`,
    },
    { config: REPORTING },
  );
  const run = await interrupt(project, signal, ['-u'], { program }, 2);

  expect(run.statuses).toEqual({
    passes: 'passed',
    fails: 'failed',
    spins: 'failed',
    skipped: 'pending',
    waits: 'failed',
    queued: 'pending',
  });
  expect(run.failures.spins).toMatch(new RegExp(`interrupted by ${signal}[^]*> +[45] \\|`));
  expect(readJunit(project.read('junit.xml')).waits).toContain(`interrupted by ${signal}`);
  expect(run.stderr).toMatch(/Tests: +3 failed, 2 skipped, 1 passed, 6 total/);
  expect([run.signal, run.json.success, run.json.wasInterrupted]).toEqual([signal, false, true]);
  expect(texts(run)).toEqual(['running', 'running', 'teardown']);
  expect(project.read('__snapshots__/a.test.js.snap')).toBe(stored);
});

describe('when a process outlasts the signal that interrupts a run,', () => {
  /** The environment keeps even a shared worker alive, and ends the first test when a signal comes. */
  const files = {
    'environment.js': `module.exports = class extends require('jest-environment-node').TestEnvironment {
      async setup() {
        await super.setup();
        this.global.signalled = new Promise((resolve) => process.on('SIGINT', resolve));
      }
    };`,
    'a.test.js': `${KIT}
      test('first', () => { note('running'); return signalled; }, 1e5);
      test('second', () => { note('second'); return sleep(1e5); }, 1e5);
      test('third', () => note('third'));`,
  };
  const options = { config: { testEnvironment: './environment.js' } };

  needs('signals')('a test that begins in a shared worker fails as interrupted', async () => {
    const run = await interrupt(createProject(files, options), 'SIGTERM');

    expect(texts(run)).toEqual(['running', 'second']);
    expect(run.statuses).toEqual({ first: 'failed', second: 'failed', third: 'pending' });
    for (const failure of [run.failures.first, run.failures.second]) {
      expect(failure).toContain('interrupted by SIGTERM');
      expect(failure).not.toContain('concurrently');
    }
  });

  each(test, ['in a fresh process', slow('on a host')])('no test begins %s', async (place) => {
    const project = createProject(files, options);
    shareNotes(project);
    const flag = place === 'on a host' ? hostIn(copyOf(project), 'one') : '--isolated=file';
    const run = await interrupt(project, CANCEL, [flag]);

    expect(texts(run)).toEqual(['running']);
    expect(run.statuses).toEqual({ first: 'failed', second: 'pending', third: 'pending' });
  });
});

test('a run that is interrupted while a file loads fails, and shows where the load was [slow]', async () => {
  const run = await interrupt(
    createProject({ 'a.test.js': `${KIT} note('running');\nfor (;;);` }),
    CANCEL,
  );

  expect(run.files[0].message).toMatch(
    new RegExp(`interrupted by ${CANCEL} .* while loading the file[^]*> [12] \\|`),
  );
  expect(run.json.success).toBe(false);
});

test('a signal during globalTeardown lets the reports be written, and a second signal ends the run at once', async () => {
  const project = createProject(
    {
      'a.test.js': "test('t', () => {});",
      'teardown.js': `const { note, sleep } = require('./kit.cjs');
        module.exports = async () => { setInterval(() => {}, 1000); note('running'); await sleep(Number(process.env.TIME)); };`,
    },
    { config: { globalTeardown: './teardown.js' } },
  );
  const once = await interrupt(project, 'SIGINT', [], { env: { TIME: '500' } });
  expect([once.signal, once.statuses]).toEqual(['SIGINT', { t: 'passed' }]);

  const { child, done } = project.start([], { env: { TIME: '1e6' } });
  await project.waitForNote('running');
  child.kill('SIGINT');
  await sleep(500);
  child.kill('SIGINT');
  expect(await done).toMatchObject({ signal: 'SIGINT', json: undefined });
});

each(test, [
  slow(['once', 0, 'process.exit(130);', [], { code: 130 }]),
  slow(['on', 3000, 'process.exit(130);', ['--forceExit'], { code: 130 }]),
  ['once', 0, "process.kill(process.pid, 'SIGINT');", [], { signal: 'SIGINT' }],
  slow(['on', 1000, '', [], { signal: 'SIGINT' }]),
])(
  "the user's own SIGINT handler, added with %s and taking %i ms, runs once and to its end: %s",
  async (method, time, end, args, status) => {
    const project = createProject(
      {
        ...WAITS,
        'setup.js': `const { note, sleep } = require('./kit.cjs');
        module.exports = () => { process.${method}('SIGINT', async () => { note('started'); await sleep(${time}); note('finished'); ${end} }); };`,
      },
      { config: { globalSetup: './setup.js' } },
    );
    const run = await interrupt(project, 'SIGINT', args);

    expect(texts(run)).toEqual(['running', 'started', 'finished']);
    expect(run).toMatchObject({ ...status, statuses: { waits: 'failed' } });
  },
);

each(test, [slow(SIGNAL_EXITS[0]), SIGNAL_EXITS[1]])(
  'handlers of signal-exit %i clean up after an interrupted run, as in stock Jest',
  async (_, onExit) => {
    const project = createProject(
      {
        ...WAITS,
        'setup.js': `const { note } = require('./kit.cjs');
        const onExit = ${onExit};
        module.exports = () => {
          onExit((code, signal) => { note('last ' + code + ' ' + signal); }, { alwaysLast: true });
          onExit((code, signal) => { note('first ' + code + ' ' + signal); });
        };`,
      },
      { config: { globalSetup: './setup.js' } },
    );
    const run = await interrupt(project, CANCEL);

    expect(texts(run)).toEqual(['running', `first null ${CANCEL}`, `last null ${CANCEL}`]);
    expect([run.signal, run.statuses]).toEqual([CANCEL, { waits: 'failed' }]);
  },
);

needs('signals')(
  "Node's trace for a SIGINT from elsewhere is not shown as a test's output [slow]",
  async () => {
    const project = createProject({
      'a.test.js': `${KIT} test('spins', () => { note('running'); for (;;); }, 1e5);`,
    });
    const { done } = project.start();
    process.kill((await project.waitForNote('running')).pid, 'SIGINT');
    const run = await done;

    expect(run.failures.spins).toContain('SIGINT');
    expect(run.failures.spins + run.stderr).not.toContain('KEYBOARD_INTERRUPT');
  },
);

test('--bail writes JSON and JUnit, runs the teardown once, and exits whatever is still open', async () => {
  const project = createProject(
    {
      'teardown.js':
        "module.exports = () => { require('./kit.cjs').note('teardown'); setInterval(() => {}, 1000); };",
      'a.test.js': `${KIT} test('fails', async () => { await until('running'); throw new Error('no'); }, 60000);`,
      'b.test.js': WAITS['a.test.js'],
    },
    { config: REPORTING },
  );
  const run = await project.run(['--bail']);

  expect([run.code, run.json.success, run.statuses]).toEqual([1, false, { fails: 'failed' }]);
  expect(readJunit(project.read('junit.xml')).fails).toContain('no');
  expect(texts(run)).toEqual(['running', 'teardown']);
});

describe('a pause', () => {
  const stateOf = (pid) => /\) (\w)/.exec(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'))[1];
  const body = "async () => { note('running', { jest: process.ppid }); await until('resumed'); }";
  const resume = (project) =>
    fs.appendFileSync(project.file('notes.jsonl'), '{"text":"resumed","pid":0}\n');

  needs('signals', '/proc')(
    'by Ctrl-Z stops the tests, and counts against no timeout',
    async () => {
      const project = createProject({
        'a.test.js': `${KIT} test('plain', ${body}, 4000);`,
        'b.test.js': `${KIT} test('marked', isolated(4000, ${body}));`,
      });
      // Job control gives Jest a process group that may be stopped, as a terminal's shell does.
      // It is then turned off, so that `wait` lasts until Jest has ended.
      const { done } = project.start([], {
        shell: ['bash', '-c', 'set -m; "$@" & set +m; wait $!', 'bash'],
      });
      await waitFor(() => project.notes().length === 2);
      const [{ jest }] = project.notes();
      const pids = [jest, ...project.notes().map(({ pid }) => pid)];
      process.kill(jest, 'SIGTSTP');
      try {
        await waitFor(() => nonEmpty(pids).every((pid) => stateOf(pid) === 'T'));
        await sleep(5500);
      } finally {
        process.kill(jest, 'SIGCONT');
      }
      await sleep(200);
      resume(project);

      expect((await done).statuses).toEqual({ plain: 'passed', marked: 'passed' });
    },
  );

  needs('signals', '/proc')(
    "of the whole container counts against none of the plugin's limits [slow]",
    async () => {
      const project = createProject({
        'a.test.js': `${KIT} test('marked', isolated(2000, ${body}));`,
      });
      const { child, done } = project.start();
      const { pid } = await project.waitForNote('running');
      for (const it of [child.pid, pid]) process.kill(it, 'SIGSTOP');
      await sleep(4500);
      for (const it of [pid, child.pid]) process.kill(it, 'SIGCONT');
      await sleep(200);
      resume(project);

      expect((await done).statuses).toEqual({ marked: 'passed' });
    },
  );
});
