import fs from 'node:fs';
import path from 'node:path';
import { placeForCopy, shareNotes } from '../../support/hosts';
import { nonEmpty } from '../../support/non-empty';
import { createProject, isAlive, KIT, waitFor } from '../../support/project';
import { each, slow } from '../../support/slow';
import { describeWithSsh, startSshd } from '../../support/sshd';

describeWithSsh('over a real OpenSSH server,', () => {
  let sshd;
  beforeAll(async () => (sshd = await startSshd()));
  afterAll(() => sshd?.stop());
  const list = (folder) => fs.readdirSync(folder, { recursive: true }).sort();

  test('the project is copied, installed once, kept up to date, and run on two hosts', async () => {
    const project = createProject(
      {
        'a.test.js': `${KIT} test.each([1, 2])('%s', isolated(60000, async () => {
          note('met', { folder: __dirname }); await until('met', 2); expect(require('./built/lib')).toMatchSnapshot();
        }));`,
        '.gitignore': 'built\nsecret.txt\n*.out\n*.jsonl\n',
        'built/lib.js': 'module.exports = 1;',
        'secret.txt': '',
        'docs/large.md': '',
        "old/-it's $gone\n.js": '',
      },
      {
        settings: {
          hostFiles: ['built', '!docs'],
          hostInstall: 'mkdir -p node_modules && echo ran >>node_modules/log',
        },
      },
    );
    shareNotes(project);
    const [one, two] = [placeForCopy(), placeForCopy()];
    const args = [sshd.url('one', one), sshd.url('two', two)].map(
      (url) => `--isolated-host=${url}?maxWorkers=1`,
    );
    const first = await project.run(args, { env: sshd.env });

    expect([first.code, first.json.snapshot.added]).toEqual([0, 2]);
    expect(first.notes.map(({ host, folder }) => [host, folder]).sort()).toEqual([
      ['one', one],
      ['two', two],
    ]);
    expect(list(one)).toContain("old/-it's $gone\n.js");

    fs.writeFileSync(path.join(one, 'theirs.txt'), '');
    fs.rmSync(project.file('old'), { recursive: true });
    project.write({ 'built/lib.js': 'module.exports = 2;' });
    const second = await project.run(args, { env: sshd.env });

    expect(second.json.snapshot.unmatched).toBe(2);
    expect(second.failures[1]).toContain(`${project.file('a.test.js')}:2:`);
    expect(list(one).filter((it) => !/^(\.|__snap|node_modules)/.test(it as string))).toEqual([
      'a.test.js',
      'built',
      'built/lib.js',
      'kit.cjs',
      'package.json',
      'theirs.txt',
    ]);
    expect(fs.readFileSync(path.join(one, 'node_modules/log'), 'utf8')).toBe('ran\n');
  });

  test("a wrong host key, or an install that fails, stops the run in the host's own words", async () => {
    const project = createProject(
      { 'a.test.js': "test('t', () => {});" },
      { settings: { hostInstall: 'echo no registry; exit 7' } },
    );
    const [impostor, broken] = [placeForCopy(), placeForCopy()];
    const refused = await project.run([`--isolated-host=${sshd.url('impostor', impostor)}`], {
      env: sshd.env,
    });
    const failed = await project.run([`--isolated-host=${sshd.url('one', broken)}`], {
      env: sshd.env,
    });

    expect([refused.code, fs.existsSync(impostor), failed.code]).toEqual([1, false, 1]);
    expect(refused.stderr).toMatch(/Host impostor could not start[^]*Host key verification failed/);
    expect(failed.stderr).toMatch(/Host one could not start: ssh ended with code 7[^]*no registry/);
  });

  each(test, ['Jest', slow('the agent')])(
    'nothing survives on the host when %s is killed',
    async (victim) => {
      const project = createProject({
        'a.test.js': `${KIT} test('stuck', () => {
        const { pid } = require('child_process').spawn('/bin/sleep', ['100'], { detached: true, stdio: 'ignore', env: {} });
        note('stuck', { pids: [pid, process.pid, process.ppid] });
        for (;;);
      }, 100000);`,
      });
      shareNotes(project);
      const { child, done } = project.start(
        [`--isolated-host=${sshd.url('one', placeForCopy())}`],
        {
          env: sshd.env,
        },
      );
      const { pids } = await project.waitForNote('stuck');
      expect(nonEmpty(pids).every(isAlive)).toBe(true);
      process.kill(victim === 'Jest' ? child.pid : pids[2], 'SIGKILL');
      expect((await done).code).not.toBe(0);

      await waitFor(() => !nonEmpty(pids).some(isAlive));
    },
  );
});
