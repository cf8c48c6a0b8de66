import { execFileSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fill, stateOf } from '../../support/folders';
import { commitAll } from '../../support/git';
import { placeForCopy } from '../../support/hosts';
import { nonEmpty } from '../../support/non-empty';
import { createProject, packageFolder } from '../../support/project';
import { describeWithSsh, startSshd } from '../../support/sshd';
import { needs } from '../../support/system';

const PASSES = { 'a.test.js': "test('t', () => {});" };
const modeOf = (...names) => fs.statSync(path.join(...names)).mode & 0o777;

describeWithSsh('in a copy over ssh,', () => {
  let sshd;
  beforeAll(async () => (sshd = await startSshd()));
  afterAll(() => sshd?.stop());
  const runOn = (project, folder, more = [], options = {}) =>
    project.run([`--isolated-host=${sshd.url('one', folder)}?maxWorkers=1`, ...more], {
      env: sshd.env,
      ...options,
    });

  test("someone's checkout, the home folder and a part of the project itself are left as they are", async () => {
    const project = createProject({ ...PASSES, 'notes.md': 'mine', 'docs/notes.md': 'unsaved' });
    const checkout = fill(placeForCopy(), { 'package.json': '{}', 'notes.md': 'unsaved' });
    fill(sshd.home, { '.npmrc': 'theirs' });
    for (const [folder, reason] of nonEmpty([
      [
        checkout,
        /did not make, so it has changed nothing:\n {2}notes.md\n {2}package.json\nGive the/,
      ],
      [sshd.home, /is or holds its home folder/],
      [project.file('docs'), /nothing:\n {2}notes.md\n/],
    ] as const)) {
      const before = stateOf(folder);
      const run = await runOn(project, folder);

      expect([run.code, run.stderr]).toEqual([1, expect.stringMatching(reason)]);
      expect(stateOf(folder)).toEqual(before);
    }
  });

  test('bytes, links and modes arrive, no folder changes its mode, and no secret is sent', async () => {
    const large = randomBytes(3_000_000);
    const project = createProject(
      {
        ...PASSES,
        '.gitignore': '.env\n*.out',
        '.env': '',
        'a.key': '',
        'bin/run': '',
        'private/large': large,
      },
      { settings: { hostFiles: ['!**/*.key'] } },
    );
    fs.chmodSync(project.file('bin/run'), 0o755);
    fs.chmodSync(project.file('private'), 0o700);
    fs.chmodSync(project.folder, 0o775);
    fs.symlinkSync('../.env', project.file('bin/link'));
    const folder = fill(placeForCopy(), { 'bin/theirs': '' });
    for (const name of ['.', 'bin']) fs.chmodSync(path.join(folder, name), 0o710);

    expect((await runOn(project, folder)).code).toBe(0);
    expect(fs.readdirSync(folder).sort()).toEqual([
      '.gitignore',
      '.jest-isolated-copy',
      'a.test.js',
      'bin',
      'kit.cjs',
      'package.json',
      'private',
    ]);
    expect(['.', 'bin', 'bin/run', 'private'].map((it) => modeOf(folder, it))).toEqual([
      0o710, 0o710, 0o755, 0o700,
    ]);
    expect(fs.readlinkSync(path.join(folder, 'bin/link'))).toBe('../.env');
    expect(fs.readFileSync(path.join(folder, 'private/large')).equals(large)).toBe(true);
  });

  test('a file that the project has deleted cannot stay and make a test pass, while an excluded file may stay', async () => {
    const files = { borrowed: 'same', edited: 'ours', excluded: 'ours' };
    const project = createProject({
      ...files,
      'a.test.js':
        "test('t', () => ['borrowed', 'edited'].forEach((it) => require('fs').readFileSync(it)));",
    });
    const folder = fill(placeForCopy(), { borrowed: 'same' });
    expect((await runOn(project, folder)).code).toBe(0);

    fill(folder, { edited: 'theirs', excluded: 'theirs' });
    const manifest = JSON.parse(project.read('package.json'));
    manifest['jest-isolated'] = { hostFiles: ['!excluded'] };
    project.write({ 'package.json': JSON.stringify(manifest) });
    for (const name of ['borrowed', 'edited']) fs.rmSync(project.file(name));
    const refused = await runOn(project, folder);
    expect([refused.code, refused.stderr]).toEqual([
      1,
      expect.stringContaining(
        'nothing:\n  edited (changed there since the last run)\n  borrowed\nGive',
      ),
    ]);

    for (const name of ['borrowed', 'edited'])
      fs.renameSync(path.join(folder, name), path.join(folder, `old ${name}`));
    expect((await runOn(project, folder)).statuses).toEqual({ t: 'failed' });
    expect(fs.readFileSync(path.join(folder, 'excluded'), 'utf8')).toBe('theirs');
  });

  test('nothing is sent if git cannot say which files it ignores', async () => {
    const project = createProject(PASSES);
    commitAll(project.folder);
    project.write({ '.git/index': 'damaged' });
    const folder = placeForCopy();
    const run = await runOn(project, folder);

    expect([run.code, fs.existsSync(folder)]).toEqual([1, false]);
    expect(run.stderr).toMatch(/git cannot tell which files it ignores in .*:\n {2}.*index/);
  });

  // The disks of macOS and Windows cannot hold a name that is not UTF-8.
  needs('/proc')(
    'a file whose name is not UTF-8 stops the copy until it is excluded [slow]',
    async () => {
      const [kept, excluded] = [[], ['!data/caf\ufffd.txt']].map((hostFiles) => {
        const project = createProject({ ...PASSES, 'data/a.txt': '' }, { settings: { hostFiles } });
        const name = [Buffer.from(project.file('data/')), Buffer.from('/caf\xe9.txt', 'latin1')];
        fs.writeFileSync(Buffer.concat(name), '');
        return project;
      });
      const folder = placeForCopy();
      const refused = await runOn(kept, folder);

      expect([refused.code, fs.existsSync(folder)]).toEqual([1, false]);
      expect(refused.stderr).toContain(
        'Cannot copy data/caf\ufffd.txt to hosts (its name is not UTF-8). To leave it out, add "!data/caf\ufffd.txt"',
      );
      expect((await runOn(excluded, folder)).statuses).toEqual({ t: 'passed' });
    },
  );

  test('a folder with a record and a stamp of version 1 is updated, and needs no new install [slow]', async () => {
    const hostInstall = 'exit 1';
    const project = createProject(PASSES, { settings: { hostInstall } });
    const manifest = createHash('sha1').update(project.read('package.json')).digest('base64');
    const folder = fill(placeForCopy(), {
      '.jest-isolated-copy': '{"version":1,"files":["a.test.js","gone.js","package.json"]}',
      '.jest-isolated-install': `1-${createHash('sha1').update(`${hostInstall},${manifest}`).digest('hex')}\n`,
      'a.test.js': 'stale',
      'gone.js': '',
      'package.json': project.read('package.json'),
      'node_modules/.keep': '',
    });
    const run = await runOn(project, folder);

    expect([run.statuses, fs.existsSync(path.join(folder, 'gone.js'))]).toEqual([
      { t: 'passed' },
      false,
    ]);
  });

  test('a workspace that installs into each package runs, installs once, and keeps its exclusions [slow]', async () => {
    const install = `mkdir -p packages/a/node_modules && ln -s '${packageFolder}' packages/a/node_modules/ && echo >>installs`;
    const project = createProject(
      {
        'pnpm-workspace.yaml': '',
        secret: '',
        'packages/a/missed': '',
        'packages/a/package.json': JSON.stringify({
          jest: { transform: {} },
          'jest-isolated': { hostInstall: install },
        }),
        'packages/a/a.test.js': "test('t', () => expect(process.cwd()).toBe(__dirname));",
      },
      { settings: { hostFiles: ['!secret', '!missed'] } },
    );
    // The copy is outside the test projects, so that no folder above it has the package.
    const folder = path.join(
      fs.mkdtempSync(path.join(process.env.TEST_PROJECTS, '../workspace-')),
      'copy',
    );
    const inPackage = { shell: ['sh', '-c', 'cd packages/a && exec "$@"', 'sh'] };
    try {
      for (let round = 0; round < 2; round++)
        expect((await runOn(project, folder, [], inPackage)).stderr).toMatch(
          /"!missed" in hostFiles counts from .*, so packages.a.missed is sent[^]*1 passed/,
        );
      expect(fs.existsSync(path.join(folder, 'secret'))).toBe(false);
      expect(fs.readFileSync(path.join(folder, 'installs'), 'utf8')).toBe('\n');
    } finally {
      fs.rmSync(path.dirname(folder), { recursive: true });
    }
  });

  test('the exclusions of a project with no test to run hold, and so do those of a package beside it', async () => {
    const manifest = (hostFiles) =>
      JSON.stringify({ jest: { transform: {} }, 'jest-isolated': { hostFiles } });
    const project = createProject(
      {
        'pnpm-workspace.yaml': '',
        'top.key': '',
        'a/package.json': manifest([]),
        'a/a.test.js': PASSES['a.test.js'],
        'b/package.json': manifest(['!top.key']),
        'b/b.test.js': PASSES['a.test.js'],
        'c/package.json': manifest(['!c/c.key', '!a']),
        'c/c.key': '',
        'd/package.json': manifest(['!d.key']),
        'd/yarn.lock': '',
        'd/d.key': '',
        'd/kept.key': '',
      },
      { config: { projects: ['<rootDir>/a', '<rootDir>/b'] } },
    );
    const folder = placeForCopy();
    const run = await runOn(project, folder, ['a.test']);

    expect([run.code, run.files.length]).toEqual([0, 1]);
    expect(Object.keys(stateOf(folder)).filter((it) => it.endsWith('.key'))).toEqual([
      'd/kept.key',
    ]);
  });

  test("a filtered run has every project's additions, variables and installs, unless they are for other hosts [slow]", async () => {
    const folder = placeForCopy();
    const hosts = [`${sshd.url('one', folder)}?maxWorkers=1`];
    const settingsOf = (name, more = {}) => ({
      hosts,
      hostFiles: [`${name}.built`],
      hostEnv: [`OF_${name}`],
      hostInstall: `echo ${name} >>installs`,
      ...more,
    });
    const manifest = (...args: [string, object?]) =>
      JSON.stringify({ jest: { transform: {} }, 'jest-isolated': settingsOf(...args) });
    const names = ['root', 'a', 'b', 'c'];
    const project = createProject(
      {
        '.gitignore': '*.built\n*.out',
        ...Object.fromEntries(names.map((name) => [`${name}.built`, ''])),
        'a/package.json': manifest('a'),
        'b/package.json': manifest('b'),
        'b/b.test.js': `test('t', () => expect(Object.keys(process.env).filter((it) => /^OF_/.test(it)).sort()).toEqual(['OF_a', 'OF_b', 'OF_root']));`,
        'c/package.json': manifest('c', { hosts: ['local'] }),
      },
      {
        config: { projects: ['<rootDir>/a', '<rootDir>/b', '<rootDir>/c'] },
        settings: settingsOf('root'),
      },
    );
    const env = { ...sshd.env, ...Object.fromEntries(names.map((name) => [`OF_${name}`, '1'])) };
    const run = await project.run(['b.test'], { env });

    expect(run.failures).toEqual({ t: '' });
    expect(fs.readFileSync(path.join(folder, 'installs'), 'utf8')).toBe('root\na\nb\n');
    expect(
      fs
        .readdirSync(folder)
        .filter((it) => it.endsWith('.built'))
        .sort(),
    ).toEqual(['a.built', 'b.built', 'root.built']);
  });

  test("an addon is built again when its source changes, so that the host's old one passes nothing [slow]", async () => {
    const build = 'mkdir -p node_modules && cc -shared -fPIC -o addon.node addon.c';
    const source = (answer) => `int napi_create_int32(void *, int, void **);
      void *napi_register_module_v1(void *env) { void *it; napi_create_int32(env, ${answer}, &it); return it; }`;
    const project = createProject(
      {
        '.gitignore': 'addon.node\n*.out',
        'a.test.js': "test('t', () => expect(require('./addon.node')).toBe(42));",
      },
      { settings: { hostInstall: `${build} -O1` } },
    );
    const folder = placeForCopy();
    for (const [answer, status] of [
      [42, 'passed'],
      [41, 'failed'],
    ]) {
      project.write({ 'addon.c': source(answer) });
      execFileSync('sh', ['-c', build], { cwd: project.folder });
      const run = await runOn(project, folder);

      expect([run.statuses, run.stderr]).toEqual([
        { t: status },
        expect.not.stringContaining('refused'),
      ]);
    }
  });
});
