import { nonEmpty } from '../../support/non-empty';
import {
  byProcess,
  createProject,
  hasRunnerOptions,
  KIT,
  noteOf,
  texts,
} from '../../support/project';

const MIXED = {
  'a.test.js': `${KIT}
    test('loose 1', () => note('loose 1'));
    describe('block', () => {
      test('1', () => note('block 1'));
      describe('inner', () => { test('2', () => note('block 2')); });
      test('marked', isolated('g', () => note('marked 1')));
    });
    test('loose 2', () => note('loose 2'));
    test('marked', isolated('g', () => note('marked 2')));`,
};
const RUNNER = { runner: 'jest-isolated/runner' };
const TWO_TESTS = {
  'a.test.js': `${KIT} test('1', () => note('1')); test('2', () => note('2'));`,
};

test.each([
  ['--isolated', [['block 1'], ['block 2'], ['loose 1'], ['loose 2']]],
  [
    '--isolated=describe',
    [
      ['block 1', 'block 2'],
      ['loose 1', 'loose 2'],
    ],
  ],
  ['--isolated=file', [['loose 1', 'block 1', 'block 2', 'loose 2']]],
])('%s isolates unmarked tests, and marks keep their groups', async (flag, expected) => {
  const run = await createProject({ ...MIXED, 'b.test.js': 'throw 1;' }).run([flag, 'a.test']);

  expect(run.code).toBe(0);
  expect(byProcess(run)).toEqual([...expected, ['marked 1', 'marked 2']]);
  expect(nonEmpty(run.notes).every((note) => note.fresh)).toBe(true);
});

test("--no-isolation overrides --isolated, and applies a mark's env around its tests", async () => {
  const project = createProject({
    'a.test.js': `${KIT}
      const look = (text) => () => note(text, { hour: new Date(0).getHours(), zone: process.env.TZ });
      describe('tokyo', isolated({ env: { TZ: 'Asia/Tokyo' }, timeout: 60000 }, () => {
        beforeAll(look('hook'));
        test('in', async () => { await sleep(300); look('in')(); });
      }));
      test('out', look('out'), 60000);`,
    'b.test.js': `/** @jest-isolated */ ${KIT} test('file', () => note('file'), 60000);`,
  });
  const { child, done } = project.start(['--isolated', '--no-isolation', '--testTimeout=100'], {
    env: { TZ: 'UTC' },
  });
  const run = await done;

  expect(run.code).toBe(0);
  expect(byProcess(run)).toEqual([['hook', 'in', 'out', 'file']]);
  expect(run.notes[0].pid).toBe(child.pid);
  expect(run.notes.slice(0, 3).map((note) => [note.hour, note.zone])).toEqual([
    [9, 'Asia/Tokyo'],
    [9, 'Asia/Tokyo'],
    [0, 'UTC'],
  ]);
});

test('running under the inspector turns isolation off, with a notice', async () => {
  const run = await createProject(MIXED).run([], { nodeFlags: ['--inspect=127.0.0.1:0'] });

  expect(byProcess(run)).toHaveLength(1);
  expect(run.stderr).toContain('as with --no-isolation');
});

test('--isolated-list prints the groups, and runs no test or hook', async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      beforeAll(() => note('hook'));
      test('plain', () => note('plain'));
      describe('block', isolated(() => { test('x', () => {}); test.skip('y', () => {}); }));
      test('reads', isolated({ group: 'db', timeout: 500, locks: ['pg'] }, () => note('reads')));`,
    'b.test.js': "/** @jest-isolated db */ test('writes', () => {});",
  }).command(['--isolated-list', '--isolated-start=spawn']);

  expect(run).toMatchObject({ code: 0, stderr: '', notes: [] });
  expect(run.stdout.split('\n')).toEqual([
    ...['Group of a.test.js › block', '  a.test.js › block › x', ''],
    ...['Group "db" (timeout 500 ms, lock pg)', '  a.test.js › reads', '  b.test.js › writes', ''],
    ...['3 tests in 2 isolated groups, and 1 unmarked test.', ''],
  ]);
});

test('--isolated-list fails for a file that does not load', async () => {
  const run = await createProject({ 'a.test.js': "throw new Error('broken');" }).command([
    '--isolated-list',
  ]);

  expect(run.code).toBe(1);
  expect(run.stderr).toMatch(/a\.test\.js[^]*broken/);
});

test('--help names the flags and commands', async () => {
  const run = await createProject({}).command(['--help']);

  expect(run.code).toBe(0);
  expect(run.stdout).toMatch(/--isolated\[=test\|describe\|file\][^]*--no-isolation[^]*bisect/);
});

test("plain jest accepts the plugin's flags as --name=value or in camelCase, and --no-isolation", async () => {
  const project = createProject(
    {
      'a.test.js': `${KIT} test('1', () => note('1')); test('2', async () => { note('2'); await sleep(1500); });`,
    },
    { config: RUNNER },
  );
  const run = await project.run(['--isolated=test', '--isolatedTimeout=0.5s'], { program: 'jest' });
  expect(byProcess(run)).toEqual([['1'], ['2']]);
  expect(run.failures['2']).toContain('Group timed out after 500 ms');

  const inBand = await project.run(['--isolated=test', '--no-isolation'], { program: 'jest' });
  expect(byProcess(inBand)).toEqual([['1', '2']]);
});

test('a flag overrides JEST_ISOLATED_OPTIONS, which overrides package.json', async () => {
  const project = createProject(TWO_TESTS, { settings: { isolate: 'test' } });
  const env = { JEST_ISOLATED_OPTIONS: '--isolated=file' };

  expect(byProcess(await project.run())).toEqual([['1'], ['2']]);
  expect(byProcess(await project.run([], { env }))).toEqual([['1', '2']]);
  expect(byProcess(await project.run(['--isolated'], { env }))).toEqual([['1'], ['2']]);
});

(hasRunnerOptions ? test : test.skip)(
  "the runner's options override package.json, and JEST_ISOLATED_OPTIONS overrides them [slow]",
  async () => {
    const project = createProject(TWO_TESTS, {
      config: { runner: ['jest-isolated/runner', { isolate: 'file' }] },
      settings: { isolate: 'test' },
    });
    const env = { JEST_ISOLATED_OPTIONS: '--isolated' };

    expect(byProcess(await project.run())).toEqual([['1', '2']]);
    expect(byProcess(await project.run([], { env, program: 'jest' }))).toEqual([['1'], ['2']]);
  },
);

test('a project that has another runner keeps that runner under --isolated', async () => {
  const project = (name, more) => ({
    displayName: name,
    transform: {},
    testMatch: [`**/${name}.test.js`],
    ...more,
  });
  const run = await createProject(
    {
      'runner.js': `module.exports = class {
        async runTests(tests) { require('./kit.cjs').note('other runner', { count: tests.length }); }
      };`,
      'a.test.js': `${KIT} test('a', () => note('a'));`,
      'b.test.js': `${KIT} test('b', () => note('b'));`,
    },
    { config: { projects: [project('a'), project('b', { runner: './runner.js' })] } },
  ).run(['--isolated']);

  expect(texts(run).sort()).toEqual(['a', 'other runner']);
  expect(noteOf(run, 'a').fresh).toBe(true);
  expect(noteOf(run, 'other runner').count).toBe(1);
});

test("--version prints Jest's version on stdout, as stock Jest does, and the package's on stderr", async () => {
  const run = await createProject({}).command(['--version']);
  const stock = await createProject({}).command(['--version'], { program: 'jest' });

  expect([run.code, run.stdout]).toEqual([0, stock.stdout]);
  expect(run.stderr).toMatch(/^jest-isolated \d+\.\d+\.\d+, with Jest \d+\./);
});

test('--isolated-list --json prints the groups, and nothing else, in the documented shape [slow]', async () => {
  const project = createProject(
    {
      'setup.js': "module.exports = () => console.log('set up');",
      'a.test.js': `${KIT}
        test('plain', () => {});
        describe('db', () => { isolated.block({ group: 'g', priority: 2, locks: ['db'], env: { A: 'b' } }); test('reads', () => {}); });`,
      'b.test.js': "throw new Error('broken');",
    },
    { config: { globalSetup: './setup.js' } },
  );
  const run = await project.command([
    '--isolated-list',
    '--json',
    '--isolated-timeout=2s',
    '--isolated-start=spawn',
  ]);
  const path = project.file('a.test.js');

  expect(JSON.parse(run.stdout)).toEqual({
    version: 1,
    groups: [
      {
        ...{ name: 'g', project: null, timeout: 2000, retries: 0, priority: 2, exclusive: false },
        ...{ locks: ['db'], env: { A: 'b' }, execArgv: [], conflict: null },
        tests: [{ path, titles: ['db', 'reads'], fullName: 'db reads' }],
      },
    ],
    unmarked: [{ path, titles: ['plain'], fullName: 'plain' }],
    failedToLoad: [project.file('b.test.js')],
  });
  expect(run.code).toBe(1);
  expect((await project.run(['--isolated-list', 'a.test'])).json.groups).toHaveLength(1);
});
