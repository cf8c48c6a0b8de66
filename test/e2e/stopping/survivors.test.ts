import fs from 'node:fs';
import { nonEmpty } from '../../support/non-empty';
import { createProject, isAlive, KIT, waitFor } from '../../support/project';
import { installWithPsListing } from '../../support/ps-listing';
import { each, slow } from '../../support/slow';
import { has, needs, sendable } from '../../support/system';

/**
 * Source for `breed`, which starts subprocesses of every kind, and notes all the pids that must be
 * gone in the end.
 */
const BROOD = `${KIT}
  const { spawn, execSync } = require('child_process');
  const idle = ['-e', "process.on('SIGTERM', () => {}); process.on('SIGINT', () => {}); setTimeout(() => {}, 1e5)"];
  const breed = (text) => {
    const plain = spawn(process.execPath, idle, { stdio: 'inherit' });
    const detached = spawn(process.execPath, idle, { stdio: 'ignore', detached: true, env: {} });
    const daemon = process.env.WITH_DAEMON ? [+execSync('/usr/bin/setsid /bin/sleep 100 >/dev/null 2>&1 & echo $!')] : [];
    note(text, { pids: [process.pid, plain.pid, detached.pid, ...daemon] });
  };`;

async function expectNoSurvivors(notes, count) {
  const broods = notes.filter((note) => note.pids);
  // A test whose subprocesses outlive it breeds again in its second run.
  expect(new Set(broods.map(({ text }) => text)).size).toBe(count);
  await waitFor(() => !nonEmpty(broods.flatMap((note) => note.pids)).some(isAlive));
}

const STUBBORN = {
  'a.test.js': `${BROOD}
    const deafen = () => { for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => {}); };
    test('spins unmarked', () => { breed('plain'); for (;;); }, 100000);
    test('spins', isolated(() => { deafen(); breed('spins'); for (;;); }), 100000);
    test('stops', isolated(() => { breed('stops'); ${has('signals') ? "process.kill(process.pid, 'SIGSTOP');" : 'return sleep(1e5);'} }), 100000);`,
};

/**
 * On Linux the tests also list processes through `ps`, which is how the package lists them on
 * macOS.
 */
const LISTINGS = ["the system's own means", ...(has('/proc') ? ['ps'] : [])];

describe.each(LISTINGS)('with processes listed by %s,', (listing) => {
  const isByPs = listing === 'ps';
  const slowByPs = (row) => (isByPs ? slow(row) : row);

  function prepare(files) {
    const project = createProject(files, isByPs ? { settings: { start: 'spawn' } } : {});
    const program = isByPs ? installWithPsListing(project) : 'jest-isolated';
    // Only Linux's listing finds a process that has left both its session and its parent.
    const daemon = has('/proc') && !isByPs ? { WITH_DAEMON: '1' } : {};
    const start = (args = [], { env = {} } = {}) =>
      project.start(args, { program, env: { ...daemon, ...env } });
    return { ...project, start, run: (...given) => start(...given).done };
  }

  test(`no process survives a normal end, a crash or a timeout${isByPs ? '' : ', on a machine with no ps'} [slow]`, async () => {
    const project = prepare({
      'a.test.js': `${BROOD}
      test('plain', () => breed('plain'));
      test('ends', isolated(() => breed('ends')));
      test('crashes', isolated(() => { breed('crashes'); segfault(); }));
      test('hangs', isolated(() => { breed('hangs'); for (;;); }), 3000);`,
    });
    fs.mkdirSync(project.file('temporary'));
    const run = await project.run([], {
      env: {
        ...(!isByPs && { PATH: project.folder }),
        TMPDIR: project.file('temporary'),
        TEMP: project.file('temporary'),
      },
    });

    expect(Object.values(run.statuses)).toEqual(['passed', 'passed', 'failed', 'failed']);
    expect(fs.readdirSync(project.file('temporary'))).toEqual([]);
    expect(run.stderr).toMatch(/Leak in .*ends": .*running process/);
    await expectNoSurvivors(run.notes, 4);
  });

  each(test, [slowByPs('--bail'), slow('--forceExit')])(
    'no process survives a run with %s',
    async (flag) => {
      const run = await prepare({
        'a.test.js': `${KIT} test('fails', async () => { await until('bred'); throw new Error('no'); }, 60000);`,
        'b.test.js': `/** @jest-isolated */ ${BROOD}
      test('breeds', () => { breed('bred'); ${flag === '--bail' ? 'for (;;);' : ''} }, 100000);`,
      }).run([flag]);

      expect(run.code).toBe(1);
      await expectNoSurvivors(run.notes, 1);
    },
  );

  each(test, sendable([slow('SIGINT'), slow('SIGTERM'), slow('SIGHUP'), 'SIGKILL']))(
    'no process survives %s to Jest',
    async (signal) => {
      const project = prepare(STUBBORN);
      const { child, done } = project.start(['-w3']);
      await waitFor(() => project.notes().length === 3);
      child.kill(signal);
      const run = await done;

      expect(run.signal).toBe(signal);
      await expectNoSurvivors(run.notes, 3);
    },
  );

  test('no process survives of a Jest run that a killed test had started [slow]', async () => {
    const project = prepare({
      'a.test.js': `${KIT}
      test('nests', isolated('outer', 100000, async () => {
        const program = require.resolve('jest-isolated/package.json').replace('package.json', 'dist/bin.js');
        require('child_process').spawn(process.execPath, [program, '--testMatch=**/inner.js', '-w2']);
        note('outer', { id: process.env.JEST_ISOLATED_RUN_ID });
        await until('inner');
        await until('inner plain');
        segfault();
      }));`,
      'inner.js': `${BROOD}
      test('plain', () => note('inner plain', { id: process.env.JEST_ISOLATED_RUN_ID }));
      test('inner', isolated(() => { breed('inner'); for (;;); }), 100000);`,
    });
    const run = await project.run();
    const [outer, plain, inner] = ['outer', 'inner plain', 'inner'].map((text) =>
      run.notes.find((note) => note.text === text),
    );

    expect([plain.fresh, plain.group, inner.group]).toEqual([false, undefined, undefined]);
    expect(plain.id).not.toBe(outer.id);
    await expectNoSurvivors(run.notes, 1);
  });
});

test('without koffi, the processes that a group leaves are named and ended, and a hang still shows its line [slow]', async () => {
  const project = createProject({
    'hide.js': `const Module = require('module'); const { _resolveFilename } = Module;
      Module._resolveFilename = (name, ...rest) => _resolveFilename(name === 'koffi' ? 'not-installed' : name, ...rest);`,
    'a.test.js': `${BROOD}
      test('plain', () => breed('plain'));
      test('ends', isolated(() => breed('ends')));
      test('hangs', isolated(() => { breed('hangs');
        for (;;);
      }), 3000);`,
  });
  const run = await project.run(['--isolated-start=spawn'], { nodeFlags: ['-r', './hide.js'] });

  expect(Object.values(run.statuses)).toEqual(['passed', 'passed', 'failed']);
  expect(run.stderr).toMatch(/Leak in .*ends": .*2 × running process/);
  expect(run.failures.hangs).toMatch(/> \d+ \| +for \(;;\);/);
  await expectNoSurvivors(run.notes, 3);
});

test('one Ctrl-C names the running tests, lets them clean up, and keeps the results of finished tests', async () => {
  const project = createProject({
    'a.test.js': `${KIT}
      test('done', isolated('g', () => { expect(1).toMatchSnapshot(); }));
      test('tidy', isolated('g', 100000, () => new Promise(() => {
        process.on('SIGINT', () => { note('cleaned up'); process.exit(0); });
        note('waiting');
      })));`,
  });
  const { child, done } = project.start();
  await project.waitForNote('waiting');
  child.kill('SIGINT');
  const run = await done;

  expect(run.stderr).toContain('These tests were running:\n  a.test.js › tidy');
  expect(run.notes.at(-1).text).toBe('cleaned up');
  expect([run.signal, run.statuses]).toEqual(['SIGINT', { done: 'passed', tidy: 'failed' }]);
  expect(project.read('__snapshots__/a.test.js.snap')).toContain('done 1');
});

needs('signals')('a second signal ends the run without waiting for tests to clean up', async () => {
  const project = createProject({
    'a.test.js': `${KIT}
      test('deaf', isolated({ timeout: 100000 }, () => new Promise(() => {
        process.on('SIGINT', () => setTimeout(() => note('heard'), 50));
        note('waiting', { pids: [process.pid] });
      })));`,
  });
  const { child, done } = project.start();
  await project.waitForNote('waiting');
  child.kill('SIGINT');
  await project.waitForNote('heard');
  // Jest dies by the signal that ends its wait, so the run's signal shows, with no clock, whether
  // the second one did.
  child.kill('SIGTERM');
  const run = await done;

  expect(run.signal).toBe('SIGTERM');
  await expectNoSurvivors(run.notes, 1);
});

test("Ctrl-C still ends a test that spins in Jest's own process", async () => {
  const project = createProject({
    'a.test.js': `${KIT} test('spins', () => { note('spinning'); for (;;); });`,
  });
  const { child, done } = project.start(['-i']);
  await project.waitForNote('spinning');
  child.kill('SIGINT');

  expect((await done).signal).toBe('SIGINT');
});

test('a shared worker that dies after its last file fails the run', async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      test('leaves a bomb', () => { until('later').then(() => { note('boom'); process.exit(0); }); });
      test('later', isolated('g', 60000, async () => { await sleep(500); note('later'); await until('boom'); }));`,
  }).run();

  expect(run.stderr).toMatch(/exited with code 0 .*shared worker/);
  expect(run.code).toBe(1);
});
