import { readJunit } from '../support/junit';
import { createProject, KIT } from '../support/project';

const FINE = { 'b.test.js': "test('fine', () => {});" };
const later = (use) =>
  `test('passes', () => { require('timers').setTimeout(() => { ${use} }, 100); });`;

test.each([
  ['while loading in a shared worker', `${KIT} segfault(); test('never', () => {});`, 'SIGSEGV'],
  ['while loading in a fresh process', `/** @jest-isolated */ process.exit(0);`, 'code 0'],
  ['of the transformer', "require('./fatal');", 'The transformer failed'],
  [
    'after the last file',
    later("process.kill(process.pid, 'SIGKILL');"),
    'after it had run this file',
  ],
  ['of an uncaught error after the last file', later("throw new Error('too late');"), 'too late'],
  ['in afterAll', `${KIT} afterAll(segfault); test('passes', () => {});`, 'during afterAll'],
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
