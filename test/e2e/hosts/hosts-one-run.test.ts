import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { copyOf, failureWords, hostIn, shareNotes } from '../../support/hosts';
import { nonEmpty } from '../../support/non-empty';
import { createProject, isAlive, jestVersion, KIT, texts, waitFor } from '../../support/project';
import { each, slow } from '../../support/slow';
import { needs } from '../../support/system';

function withHost(files, options = {}) {
  const project = createProject(files, options);
  shareNotes(project);
  const copy = copyOf(project);
  return { project, copy, host: hostIn(copy, 'one') };
}

/** Gives a folder a Jest of its own: a copy of `jest` and `@jest/core`, with links to what they need. */
function installJest(folder, version) {
  let from = path.join(process.env.TEST_PROJECTS, 'index.js');
  for (const name of ['jest', '@jest/core']) {
    from = createRequire(from).resolve(`${name}/package.json`);
    const manifest = JSON.parse(fs.readFileSync(from, 'utf8'));
    const target = path.join(folder, 'node_modules', name);
    fs.cpSync(path.join(from, '../build'), path.join(target, 'build'), { recursive: true });
    fs.writeFileSync(path.join(target, 'package.json'), JSON.stringify({ ...manifest, version }));
    const needs = Object.keys(manifest.dependencies).filter((it) => it !== '@jest/core');
    for (const need of needs) {
      const places = createRequire(from)
        .resolve.paths(need)
        .map((it) => path.join(it, need));
      const link = path.join(target, 'node_modules', need);
      fs.mkdirSync(path.dirname(link), { recursive: true });
      fs.symlinkSync(places.find(fs.existsSync), link);
    }
  }
}

needs('symbolic links')(
  'a host with another version of Jest is refused before any test',
  async () => {
    const { project, copy, host } = withHost({
      'a.test.js': `${KIT} note('loaded'); test('t', () => {});`,
    });
    installJest(copy, '30.999.0');
    const run = await project.run(['--isolated-host=local', host]);

    expect(run.stderr).toContain(
      `Host one is refused: it has Jest 30.999.0, and this machine ${jestVersion}.`,
    );
    expect([run.code, run.notes]).toEqual([1, []]);
  },
);

each(test, [['a shared worker', []], slow(['a fresh process', ['--isolated=file']])])(
  'a reporter hears of each test while the file still runs in %s on a host',
  async (_, flags) => {
    // Each test waits for the reporter's note, so it times out unless the reporter is called while it
    // runs.
    const { project, host } = withHost(
      {
        'reporter.js': `const { note } = require('./kit.cjs');
        module.exports = class {
          onTestCaseStart({ path }, { fullName }) { note('started ' + fullName, { path }); }
          onTestCaseResult({ path }, { fullName, status }) { note(status + ' ' + fullName, { path }); }
        };`,
        'a.test.js': `${KIT} jest.setTimeout(30000);
        test('first', async () => { await until('started first'); note('in first'); throw new Error('no'); });
        test('second', async () => { await until('failed first'); await until('started second'); note('in second'); });`,
      },
      { config: { reporters: ['./reporter.js'] } },
    );
    const run = await project.run([host, ...flags]);

    const here = project.file('a.test.js');
    expect(run.notes.map((note) => [note.text, note.path ?? note.host])).toEqual([
      ['started first', here],
      ['in first', 'one'],
      ['failed first', here],
      ['started second', here],
      ['in second', 'one'],
      ['passed second', here],
    ]);
  },
);

test("a group's timeout fires on a host, with the messages of one machine [slow]", async () => {
  // The test's own timeout is out of reach, so only the group's can end it.
  const { project, host } = withHost({
    'a.test.js': `${KIT} describe('group', isolated(1500, () => {
      test('spins', () => { while (true); }, 100000);
      test('rest', () => note('rest'));
    }));
    test('outside', () => note('outside'));`,
  });
  const alone = await project.run();
  const run = await project.run([host]);

  expect(run.statuses).toEqual({
    'group spins': 'failed',
    'group rest': 'failed',
    outside: 'passed',
  });
  expect(texts(run)).toEqual(['outside']);
  expect(run.failures['group spins']).toMatch(/Group timed out after 1500 ms[^]*Host: one/);
  expect(run.failures['group rest']).toContain('Test was not run. Group timed out after 1500 ms');
  expect(failureWords(run, 'one', 2)).toEqual(failureWords(alone, 'one', 2));
});

needs('signals')(
  'an agent gives up on a silent Jest, ends all its processes, and the run fails [slow]',
  async () => {
    const { project, host } = withHost(
      {
        'a.test.js': `${KIT} test('finished', () => {});
        test('running', () => {
          const { pid } = startIdle({ detached: true, stdio: 'ignore' });
          note('running', { pids: [+process.env.AGENT, process.pid, pid] });
          return sleep(100000);
        }, 200000);`,
      },
      { settings: { hostTimeout: '6s' } },
    );
    const { child, done } = project.start([host]);
    const { pids } = await project.waitForNote('running');
    expect(pids.map(isAlive)).toEqual([true, true, true]);
    child.kill('SIGSTOP');
    try {
      await waitFor(() => !nonEmpty(pids).some(isAlive));
    } finally {
      child.kill('SIGCONT');
    }
    const run = await done;

    expect(run.statuses).toEqual({ finished: 'passed', running: 'failed' });
    expect(run.failures.running).toContain('Host one was lost');
    expect([run.code, run.json.success]).toEqual([1, false]);
  },
);
