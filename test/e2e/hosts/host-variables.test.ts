import { copyOf, hostIn, shareNotes } from '../../support/hosts';
import { createProject, KIT } from '../../support/project';

const READS = {
  'a.test.js': `${KIT}
    (process.env.RUN_SLOW ? test : test.skip)('only when asked', () => { throw new Error('broken'); });
    test('plain', () => {
      process.env.OWN = 'set by the test';
      delete process.env.OWN;
      note('read', { values: [process.env.OWN, process.env.NOWHERE, process.env.RUN_SLOW] });
    });
    test('marked', isolated({ env: { REMOVED: undefined } }, () => { require('dep'); void process.env.REMOVED; }));`,
  'b.test.js': "test('again', () => void process.env.RUN_SLOW);",
  'node_modules/dep/index.js': "'IN_LIBRARY' in process.env;",
};
const env = {
  RUN_SLOW: 'the-value',
  IN_LIBRARY: '1',
  OWN: '1',
  REMOVED: '1',
  UNREAD: '1',
  TERM: 'xterm',
  CI: '1',
  NODE_DEBUG: 'none',
};
const warnedOf = ({ stderr }) =>
  [...stderr.matchAll(/A test on a host read the variable (\w+)/g)].map((it) => it[1]).sort();

test('one warning names each variable that a test misses on hosts, and never its value', async () => {
  const project = createProject(READS);
  const run = await project.run([hostIn(copyOf(project), 'one'), hostIn(copyOf(project), 'two')], {
    env,
  });

  expect([run.code, run.statuses['only when asked']]).toEqual([0, 'pending']);
  expect(warnedOf(run)).toEqual(['IN_LIBRARY', 'RUN_SLOW']);
  expect(run.stderr).not.toContain('the-value');
});

test('hostEnv sends the variables that it names, and no others', async () => {
  const project = createProject(READS, {
    settings: { hostEnv: ['RUN_SLOW', 'IN_LIBRARY', 'NOWHERE'] },
  });
  shareNotes(project);
  const host = hostIn(copyOf(project), 'one').replace('AGENT=', 'NOWHERE=there AGENT=');
  const run = await project.run([host], { env });

  expect([run.code, run.statuses['only when asked'], warnedOf(run)]).toEqual([1, 'failed', []]);
  expect(run.notes[0].values).toEqual([null, null, 'the-value']);
});

test.each([
  ['this machine alone', 2, () => ['-w2']],
  [
    'this machine and a host',
    4,
    (project) => ['-w1', '--isolated-host=local', hostIn(copyOf(project), 'one', 3)],
  ],
])(
  "globalSetup and globalTeardown see the run's id and worker count, on %s [slow]",
  async (_name, slots, args) => {
    const noting = (text) =>
      `require('./kit.cjs').note('${text}', { run: [process.env.JEST_ISOLATED_RUN_ID, process.env.JEST_ISOLATED_WORKER_COUNT] })`;
    const project = createProject(
      {
        'hook.js': `module.exports = () => ${noting('hook')};`,
        'a.test.js': `test.each([1, 2])('%s', () => { ${noting('test')} });`,
      },
      { config: { globalSetup: './hook.js', globalTeardown: './hook.js' } },
    );
    shareNotes(project);
    const outer = { JEST_ISOLATED_RUN_ID: 'outer', JEST_ISOLATED_WORKER_COUNT: '9' };
    const { notes } = await project.run(['--isolated', ...args(project)], { env: outer });

    expect(notes[0].run).toEqual([expect.stringMatching(/^[\da-f-]{36}$/), String(slots)]);
    expect(notes.map(({ run }) => run)).toEqual(Array(4).fill(notes[0].run));
  },
);

test("paths in a mark's env and execArgv are adjusted to each host, and a host's flags never run on this machine [slow]", async () => {
  const project = createProject({
    'preload.js': 'process.env.PRELOADED = __dirname;',
    'a.test.js': `${KIT}
      const mark = isolated({ timeout: 60000, execArgv: ['--require=' + __dirname + '/preload.js'], env: { FOLDER: __dirname, URL: __dirname + '/none' } });
      test.each([1, 2, 3])('%s', mark(async () => {
        note('ran');
        expect([process.env.PRELOADED, process.env.FOLDER]).toEqual([__dirname, __dirname]);
        await until('ran', 2);
      }));`,
  });
  shareNotes(project);
  const run = await project.run([
    '-w1',
    hostIn(copyOf(project), 'one'),
    '--isolated-host=local',
    hostIn(copyOf(project), 'two'),
  ]);

  expect(run.failures).toEqual({ 1: '', 2: '', 3: '' });
  expect(new Set(run.notes.map(({ host }) => host))).toEqual(new Set(['one', 'two']));
});

test.each([
  ['--isolated-list', 1],
  ['audit', 2],
])(
  "globalSetup sees the run's id and worker count under %s, which calls it %i time(s) [slow]",
  async (word, calls) => {
    const project = createProject(
      {
        'setup.js':
          "module.exports = () => require('./kit.cjs').note(process.env.JEST_ISOLATED_WORKER_COUNT, { id: process.env.JEST_ISOLATED_RUN_ID });",
        'a.test.js': "test('t', () => {});",
      },
      { config: { globalSetup: './setup.js' } },
    );

    const { notes } = await project.command([word, '-w1']);

    expect(notes).toMatchObject(Array(calls).fill({ text: '1', id: expect.any(String) }));
    expect(new Set(notes.map(({ id }) => id)).size).toBe(1);
  },
);
