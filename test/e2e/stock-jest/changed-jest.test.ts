// Any Jest 30 is accepted, so a routine update may change a private part that this package relies on.
import fs from 'node:fs';
import path from 'node:path';
import { FIELDS, GLOBALS, MENTIONS, METHODS } from '../../../src/shared/jest/internals';
import { copyJest } from '../../support/changed-jest';
import { createProject, KIT, node, texts } from '../../support/project';
import { quote } from '../../support/system';

const NAMES = new Set([
  ...Object.values(FIELDS).flatMap((fields) => Object.values(fields)),
  ...Object.values(GLOBALS).map((symbol) => symbol.description),
  ...MENTIONS.flatMap(([, , names]) => names),
  ...METHODS,
]);
/** Only older versions of Jest have these names, so the copy has nothing to rename. */
const OLDER = /^(_initialData|_v8Coverage\w+|_fileTransforms)$/;
const STOPPED = /jest-isolated cannot work with Jest 30\.\d+\.\d+: /;

const FILES = {
  'sum.js': 'exports.sum = (a, b) => a + b;\nexports.unused = () => 0;',
  'untested.js': 'exports.never = () => 0;',
  'set-up.js': 'jest.useFakeTimers({ now: 5, advanceTimers: true });',
  'a.test.js': `${KIT}
    const { expectExit } = require('jest-isolated');
    const { sum } = require('./sum');
    test('changed', isolated(() => expect('new').toMatchSnapshot()));
    test('written', () => { console.log('a log'); expect(sum(1, 2)).toMatchSnapshot(); });
    test('exits', isolated(() => { sum(2, 3); expectExit({ code: 3 }); process.exit(3); }));`,
  'b.test.js': `test('knows its file', () => expect(expect.getState().testPath).toBe(__filename));
    test('has the fake time', () => expect(Date.now()).toBeLessThan(1e6));`,
  '__snapshots__/a.test.js.snap':
    '// Jest Snapshot v1, https://jestjs.io/docs/snapshot-testing\n\nexports[`changed 1`] = `"old"`;\n',
};

let copy;
let expected;

beforeAll(async () => {
  copy = copyJest();
  expected = await observe();
});

function createWithCopy(config) {
  const project = createProject(FILES, { config });
  fs.symlinkSync(path.join(copy.folder, 'node_modules'), project.file('node_modules'), 'junction');
  return project;
}

/** Runs a project in ways that between them use each private part, up to the first run that stops for a change. */
async function observe() {
  const config = {
    setupFilesAfterEnv: ['./set-up.js'],
    collectCoverageFrom: ['{sum,untested}.js'],
  };
  const project = createWithCopy(config);
  const agent = `${quote(node)} ${quote(copy.program)} --isolated-agent -w1 # other`;
  const seen = [];
  for (const args of [
    ['--bail=9', '--coverage', '--coverageProvider=v8', '--isolated-results-output=shard.out'],
    ['--isolated=file', '--isolated-start=fork', '--verbose', '-w1'],
    ['--isolated-rerun', `--isolated-host=${agent}`],
  ]) {
    const run = await project.run(['--ci=false', ...args], { program: copy.program });
    if (STOPPED.test(run.stderr)) return { code: run.code, error: run.stderr };
    seen.push({
      code: run.code,
      statuses: run.statuses,
      hasLog: (run.stdout + run.stderr).includes('a log'),
      hasDiff: /Snapshot: "old"\s+Received: "new"/.test(run.stderr),
      coverage: run.stdout.match(/^ .*\.js .*/gm),
      snapshots: project.read('__snapshots__/a.test.js.snap'),
    });
  }
  return seen;
}

function rename(name) {
  // A plain word such as `match` has other uses, so it is renamed only as a member of Jest's classes.
  const place = /^[a-z]+$/.test(name)
    ? '(?<=^  (?=\\w+[;(])|(State|[tT]ransformer|this)\\.)'
    : '(?<![\\w$])';
  const pattern = new RegExp(`${place}${name.replaceAll('$', '\\$')}\\b`, 'gm');
  return copy.change(pattern, '$&Renamed');
}

test('a changed snapshot never passes because Jest has renamed a private field', async () => {
  expect(expected[0]).toMatchObject({
    code: 1,
    statuses: { changed: 'failed', written: 'passed', exits: 'passed', 'knows its file': 'passed' },
    hasLog: true,
    hasDiff: true,
    coverage: [expect.stringContaining('sum.js'), expect.stringContaining('untested.js')],
    snapshots: expect.stringContaining('written 1'),
  });
  expect(expected.map(({ statuses }) => statuses.changed)).toEqual(['failed', 'failed', 'failed']);
  rename('_snapshotPath');

  expect(await observe()).toEqual({
    code: 1,
    error: expect.stringContaining(': its SnapshotState has no _snapshotPath.'),
  });
});

test.each([[['-w2']], [['--runInBand']]])(
  'a run that stops for a change fails its reports, and still runs globalTeardown, with %j [slow]',
  async (args) => {
    rename('_snapshotPath');
    const teardown = "module.exports = () => require('./kit.cjs').note('teardown');";
    const project = createWithCopy({
      globalTeardown: './teardown.js',
      reporters: ['default', 'jest-junit'],
    });
    project.write({ 'teardown.js': teardown });
    const run = await project.run(args, { program: copy.program });

    expect([run.code, run.json.success, texts(run)]).toEqual([1, false, ['teardown']]);
    expect(project.read('junit.xml')).toMatch(STOPPED);
    expect(Object.values(run.statuses)).not.toContain('passed');
  },
);

test('marks still work if jest-runner loads one more module [slow]', async () => {
  const extra = "await transformer.requireAndTranspileModule(require.resolve('p-limit'));\n$&";
  expect(copy.change(/const TestEnvironment = await/g, extra)).toBeGreaterThan(0);

  expect(await observe()).toEqual(expected);
});

test('the run stops if circus no longer tells the environment of its events [slow]', async () => {
  expect(rename('handleTestEvent')).toBeGreaterThan(0);

  expect(await observe()).toEqual({ code: 1, error: expect.stringContaining('could not follow') });
});

test.each([...NAMES].filter((name) => !OLDER.test(name)))(
  'with %s renamed in Jest, a run has the right result, or stops and names the change [slow]',
  async (name) => {
    expect(rename(name)).toBeGreaterThan(0);
    const seen = await observe();

    if (Array.isArray(seen)) expect(seen).toEqual(expected);
    else {
      expect(seen.error.split(STOPPED)[1].split('\n')[0]).toContain(name);
      expect(seen.code).toBeGreaterThan(0);
    }
  },
);
