import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { fill } from '../../support/folders';
import { placeForCopy, shareNotes } from '../../support/hosts';
import { nonEmpty } from '../../support/non-empty';
import { createProject, isAlive, KIT, waitFor } from '../../support/project';
import { each, slow } from '../../support/slow';
import { describeWithSsh, find, startSshd } from '../../support/sshd';

const SHELLS = ['bash', 'tcsh', 'zsh', 'fish'].filter((name) => {
  if (find(name)) return true;
  process.stderr.write(`${name} is not installed, so it is not tried as a login shell.\n`);
  return false;
});
const LOCK = '.jest-isolated-lock';

/** A project whose one test says that it runs, and then waits for the note "go on". */
function waitingProject(more = {}) {
  const project = createProject({
    'a.test.js': `${KIT} test('waits', async () => {
      note('running', { agent: process.ppid }); await until('go on'); expect(require('./lib')).toBe('right');
    }, 100000);`,
    'lib.js': "module.exports = 'right';",
    '.gitignore': '*.out\n*.jsonl',
    ...more,
  });
  shareNotes(project);
  const goOn = () => fs.appendFileSync(project.file('notes.jsonl'), '{"text":"go on","":0}\n');
  return { project, goOn };
}

/** Reads the claim of the host program that holds a folder's lock. */
function claimIn(folder) {
  const name = fs.readdirSync(path.join(folder, LOCK)).find((it) => it.endsWith('.json'));
  return JSON.parse(fs.readFileSync(path.join(folder, LOCK, name), 'utf8'));
}

describeWithSsh('over ssh,', () => {
  let sshd;
  beforeAll(async () => {
    sshd = await startSshd((file) => [
      ...SHELLS.flatMap((shell) => [`Host ${shell}`, `SetEnv LOGIN_SHELL=${shell}`]),
      ...['Host attached', 'RemoteCommand tmux attach', 'RequestTTY force'],
      ...['Host shared kept', 'ControlMaster auto', `ControlPath ${file('%n')}`],
      ...['Host kept', 'ControlPersist 200', `ProxyCommand ${file('bin/ssh')} -W %h:%p one`],
    ]);
  });
  afterAll(() => sshd?.stop());
  const host = (name, folder) => `--isolated-host=${sshd.url(name, folder)}?maxWorkers=1`;
  const start = (project, ...hosts) => project.start(hosts, { env: sshd.env });

  test('hostInstall runs as it is written under any login shell, and despite a RemoteCommand [slow]', async () => {
    const hostInstall = `printf '%s\\n' '!docs' "$0" >written\necho 'a \\ "b"' >>written`;
    const project = createProject(
      { 'a.test.js': "test('t', () => {});" },
      { settings: { hostInstall } },
    );
    const hosts = [...SHELLS, 'attached'].map((name) => [name, placeForCopy()]);
    const run = await start(project, ...hosts.map(([name, folder]) => host(name, folder))).done;

    expect([run.code, run.statuses]).toEqual([0, { t: 'passed' }]);
    for (const [, folder] of nonEmpty(hosts))
      expect(fs.readFileSync(path.join(folder, 'written'), 'utf8')).toBe(
        '!docs\n/bin/sh\na \\ "b"\n',
      );
  });

  test('hostInstall gets the variables of hostEnv, and no others', async () => {
    const project = createProject(
      { 'a.test.js': "test('t', () => {});" },
      { settings: { hostInstall: 'echo "$NAMED,$OTHER" >written', hostEnv: ['NAMED'] } },
    );
    const folder = placeForCopy();
    await project.run([host('one', folder)], {
      env: { ...sshd.env, NAMED: "it's $1", OTHER: 'secret' },
    });

    expect(fs.readFileSync(path.join(folder, 'written'), 'utf8')).toBe("it's $1,\n");
  });

  test('a second run on one folder is refused, and broken code does not pass on its copy', async () => {
    const folder = placeForCopy();
    const broken = waitingProject({ 'lib.js': "module.exports = 'broken';" });
    const first = start(broken.project, host('one', folder));
    await broken.project.waitForNote('running');
    const second = await start(waitingProject().project, host('two', folder)).done;
    broken.goOn();

    expect([second.code, second.notes]).toEqual([1, []]);
    expect(second.stderr).toContain(
      `another run is using ${folder} (process ${first.child.pid} on `,
    );
    expect((await first.done).failures.waits).toContain('"broken"');
    expect(fs.existsSync(path.join(folder, LOCK))).toBe(false);
  });

  test('hosts of one run may share a folder, and the locks of dead runs from any machine are removed [slow]', async () => {
    const folder = placeForCopy();
    const { project, goOn } = waitingProject();
    const killed = start(project, host('one', folder));
    await project.waitForNote('running');
    const holder = claimIn(folder);
    process.kill(holder.pid, 'SIGKILL');
    expect((await killed.done).code).toBe(1);
    const elsewhere = JSON.stringify({ ...holder, machine: 'another', pid: process.pid });
    fill(path.join(folder, LOCK), { 'elsewhere.json': elsewhere, 'elsewhere.part': '' });

    project.write({ 'lib.js': "module.exports = 'right'; // and new" });
    const next = start(project, host('one', folder), host('two', folder));
    await project.waitForNote('running');
    goOn();
    expect(await next.done).toMatchObject({ code: 0, statuses: { waits: 'passed' } });
    expect(fs.existsSync(path.join(folder, LOCK))).toBe(false);
  });

  test("a run whose host program was stopped passes nothing on the next run's files [slow]", async () => {
    const folder = placeForCopy();
    const { project, goOn } = waitingProject({
      'a.test.js': `${KIT} test('reads', async () => {
        note('running'); await until('go on');
        expect(require('fs').readFileSync('fixture', 'utf8')).toBe('right');
      }, 100000); afterAll(() => note('done'));`,
      fixture: 'broken',
    });
    const other = createProject({
      'a.test.js': "test('t', () => {});",
      fixture: 'right',
      added: '',
    });
    const stopped = start(project, host('one', folder));
    await project.waitForNote('running');
    const { pid } = claimIn(folder);
    process.kill(pid, 'SIGSTOP');
    let record;
    try {
      expect((await start(other, host('two', folder)).done).code).toBe(0);
      record = fs.readFileSync(path.join(folder, '.jest-isolated-copy'), 'utf8');
      goOn();
      await project.waitForNote('done');
    } finally {
      process.kill(pid, 'SIGCONT');
    }
    const run = await stopped.done;

    expect([run.code, run.statuses]).toEqual([1, { reads: 'failed' }]);
    expect(run.stderr).toContain(`Another run has taken ${folder} over.`);
    expect(fs.readFileSync(path.join(folder, '.jest-isolated-copy'), 'utf8')).toBe(record);
  });

  /** Starts a run whose install never ends, and has started a process outside its own group. */
  async function startInstalling(folder) {
    const detach = `node -e "console.log(child_process.spawn('sleep', ['100'], { detached: true, stdio: 'ignore' }).pid + ' $$')"`;
    const project = createProject(
      { 'a.test.js': '' },
      { settings: { hostInstall: `${detach} >../pids` } },
    );
    const run = start(project, host('one', folder));
    const file = path.join(folder, '../pids');
    const found = await waitFor(
      () => fs.existsSync(file) && fs.readFileSync(file, 'utf8').match(/\d+/g),
    );
    const pids = found.map(Number);
    expect(pids.map(isAlive)).toEqual([true, true]);
    return { ...run, pids };
  }

  each(test, [slow('SIGTERM'), 'SIGKILL'])(
    "after %s of Jest, the install ends and the folder's lock is removed",
    async (signal) => {
      const folder = placeForCopy();
      const { child, done, pids } = await startInstalling(folder);
      child.kill(signal);
      await done;

      await waitFor(() => !nonEmpty(pids).some(isAlive) && !fs.existsSync(path.join(folder, LOCK)));
      expect(fs.existsSync(path.join(folder, '.jest-isolated-install'))).toBe(false);
    },
  );

  test('after SIGKILL of the host program, the install ends and the run fails [slow]', async () => {
    const folder = placeForCopy();
    const { done, pids } = await startInstalling(folder);
    process.kill(claimIn(folder).pid, 'SIGKILL');

    await waitFor(() => !nonEmpty(pids).some(isAlive));
    expect(await done).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Host one could not start'),
    });
  });

  test.each(['shared', 'kept'])(
    'the user\'s own multiplexed connection to the host "%s" outlives the run [slow]',
    async (name) => {
      const { project, goOn } = waitingProject();
      const { done } = start(project, host(name, placeForCopy()));
      await project.waitForNote('running');
      const own = spawn(sshd.ssh, [name, 'echo ready; cat']);
      const ended = once(own, 'exit');
      let said = '';
      own.stdout.on('data', (text) => (said += text));
      own.stdin.on('error', () => {});
      try {
        await waitFor(() => said.includes('ready'));
        goOn();
        expect((await done).code).toBe(0);
        own.stdin.end('still here');

        expect(await ended).toEqual([0, null]);
        await waitFor(() => said.includes('still here'));
        expect(spawnSync(sshd.ssh, ['-O', 'check', name]).status === 0).toBe(name === 'kept');
      } finally {
        own.kill();
        spawnSync(sshd.ssh, ['-O', 'exit', name]);
      }
    },
  );

  test("globalSetup sees a worker count that includes the hosts' slots [slow]", async () => {
    const project = createProject(
      {
        'setup.js':
          'module.exports = () => { process.env.TOLD = process.env.JEST_ISOLATED_WORKER_COUNT; };',
        'a.test.js': `test('t', () => {
          expect([+process.env.TOLD, +process.env.JEST_ISOLATED_WORKER_COUNT]).toEqual(Array(2).fill(1 + 2 * require('os').availableParallelism()));
        });`,
      },
      { config: { globalSetup: './setup.js' } },
    );
    const byCores = `--isolated-host=${sshd.url('kept', placeForCopy())}?maxWorkers=200%`;
    const run = await start(project, host('one', placeForCopy()), byCores).done;
    spawnSync(sshd.ssh, ['-O', 'exit', 'kept']);

    expect(run.failures).toEqual({ t: '' });
  });
});
