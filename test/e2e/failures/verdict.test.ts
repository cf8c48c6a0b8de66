import fs from 'node:fs';
import { readJunit } from '../../support/junit';
import { createProject, KIT } from '../../support/project';
import { each, slow } from '../../support/slow';

const FINE = { 'b.test.js': "test('fine', () => {});" };
const later = (use) =>
  `test('passes', () => { require('timers').setTimeout(() => { ${use} }, 100); });`;

each(test, [
  ['while loading in a shared worker', `${KIT} segfault(); test('never', () => {});`, 'SIGSEGV'],
  slow(['while loading in a fresh process', `/** @jest-isolated */ process.exit(0);`, 'code 0']),
  slow(['of the transformer', "require('./fatal');", 'The transformer failed']),
  slow([
    'after the last file',
    later("process.kill(process.pid, 'SIGKILL');"),
    'after it had run this file',
  ]),
  ['of an uncaught error after the last file', later("throw new Error('too late');"), 'too late'],
  slow(['in afterAll', `${KIT} afterAll(segfault); test('passes', () => {});`, 'during afterAll']),
])('the exit code, summary, JSON and JUnit agree on a death %s', async (_, source, words) => {
  const project = createProject(
    {
      ...FINE,
      'a.test.js': source,
      'fatal.js': '',
      'transformer.js': 'exports.process = () => process.abort();',
    },
    {
      config: {
        reporters: ['default', 'jest-junit'],
        transform: { 'fatal\\.js$': '<rootDir>/transformer.js' },
      },
    },
  );
  const run = await project.run(['a.test']);

  expect(run.code).toBe(1);
  expect(run.stderr).toContain('Test Suites: 1 failed, 1 total');
  expect([run.json.success, run.files[0].message]).toEqual([false, expect.stringContaining(words)]);
  expect(Object.values(readJunit(project.read('junit.xml')))).toContainEqual(
    expect.stringContaining(words),
  );
});

test('a worker that dies between two files fails the first, and the second still runs', async () => {
  const run = await createProject({
    'a.test.js': `test('passes', () => { require('./kit.cjs').until('group').then(() => process.exit(3)); });
      // ${'Larger, so that it goes first. '.repeat(20)}`,
    'b.test.js': `/** @jest-isolated */ ${KIT}
      test('group', async () => { note('group'); await sleep(500); }); // Larger than the last.`,
    'c.test.js': "test('fine', () => {});",
  }).run(['-w1']);

  expect(run.files.map((it) => it.status)).toEqual(['failed', 'passed', 'passed']);
  expect(run.files[0].message).toContain('code 3');
  expect(run.json.numTotalTestSuites).toBe(3);
});

describe('JUnit XML', () => {
  const totalsOf = (xml) =>
    /tests="(\d+)" failures="(\d+)" errors="(\d+)"/.exec(xml).slice(1).map(Number);
  const FILES = {
    'load.test.js': "throw new Error('cannot <load> & $& \\u0000');",
    'empty.test.js': '',
    'wrong.test.js': "test('is wrong', () => expect(1).toBe(2));",
  };

  each(test, ['jest-isolated', slow('jest')])(
    'has the files that cannot load, and its messages under noStackTrace, from %s',
    async (program) => {
      const reporters = [
        ['jest-junit', { noStackTrace: 'true', outputDirectory: '<rootDir>/out' }],
      ];
      const project = createProject(FILES, {
        config: { reporters, runner: 'jest-isolated/runner' },
      });
      const run = await project.run([], { program });
      const xml = project.read('out/junit.xml');

      expect(totalsOf(xml)).toEqual([3, 3, 0]);
      expect(xml).toMatch(/name="load.test.js"[^]*cannot &#60;load&#62; &#38; \$&#38;/);
      expect(xml).toContain('must contain at least one test');
      expect(readJunit(xml)[' is wrong']).toMatch(/^expect\(received\)[^]*Received: 1$/);
      expect(run.all).toHaveLength(1);
    },
  );

  each(test, [
    slow([
      'a coverage threshold',
      {
        collectCoverage: true,
        coverageProvider: 'v8',
        collectCoverageFrom: ['teardown.js'],
        coverageThreshold: { global: { lines: 100 } },
      },
    ]),
    ['globalTeardown', { globalTeardown: './teardown.js' }],
    slow(['afterAll', { setupFilesAfterEnv: ['./after.js'] }]),
  ])('is not green after a run has failed through %s', async (_, config) => {
    const project = createProject(
      {
        ...FINE,
        'teardown.js': "module.exports = () => { throw new Error('no'); };",
        'after.js': "afterAll(() => { throw new Error('no'); });",
      },
      { config: { ...config, reporters: [['jest-junit', { uniqueOutputName: 'true' }]] } },
    );
    const run = await project.run();
    const xml = project.read(fs.readdirSync(project.folder).find((it) => it.endsWith('.xml')));

    expect([run.code, totalsOf(xml)]).toEqual([1, [2, 1, 0]]);
    expect(readJunit(xml)['The run failed outside its tests']).toContain(
      'The run failed although no test did.',
    );
  });

  each(test, [
    ['flag under plain jest', 'jest', ['--isolated-retries=x'], {}],
    slow(['setting under the command', 'jest-isolated', [], { bogus: 1 }]),
  ])('is not green after a wrong %s', async (_, program, args, settings) => {
    const project = createProject(
      { ...FINE, 'junit.xml': '<testsuites name="old" tests="1" failures="0" errors="0" />' },
      { config: { runner: 'jest-isolated/runner', reporters: ['jest-junit'] }, settings },
    );
    const run = await project.run(args, { program });

    expect(run.code).toBeGreaterThan(0);
    expect(totalsOf(project.read('junit.xml'))).toEqual([1, 1, 0]);
  });

  test('of an earlier run does not stay green when globalSetup fails', async () => {
    const project = createProject(
      { ...FINE, 'setup.js': "module.exports = () => { throw new Error('no'); };" },
      { config: { reporters: ['jest-junit'] } },
    );
    await project.run();
    expect(totalsOf(project.read('junit.xml'))).toEqual([1, 0, 0]);
    await project.run(['--globalSetup=./setup.js']);

    expect(totalsOf(project.read('junit.xml'))).toEqual([1, 1, 0]);
    expect(Object.values(readJunit(project.read('junit.xml')))).toEqual([
      expect.stringContaining('before it reported'),
    ]);
  });
});

test('each test of a file that loads only on a retry is flaky', async () => {
  const run = await createProject({
    'a.test.js': `if (process.env.JEST_ISOLATED_ATTEMPT === '1') throw new Error('EADDRINUSE');
      test.each(['one', 'two'])('%s', () => {});`,
  }).run(['--isolated', '--isolated-retries=1', '--isolated-flaky=fail']);
  const failure = expect.stringMatching(/EADDRINUSE[^]*This test is flaky/);

  expect([run.code, run.failures]).toEqual([1, { one: failure, two: failure }]);
  expect(run.stderr).toContain('2 flaky tests');
});
