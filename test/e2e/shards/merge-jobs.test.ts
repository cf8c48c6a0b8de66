import fs from 'node:fs';
import { summarize } from '../../support/differential';
import { commitAll, git } from '../../support/git';
import { createProject } from '../../support/project';
import { checkOut, job, merge, refusal, shards } from '../../support/shards';
import { has } from '../../support/system';

const testOf = (name) => `test('${name}', () => expect(require('./lib').used()).toBe(1));`;
const LIB = 'exports.used = () => 1;\nexports.unused = () => {\n  return 2;\n};\n';
const UNTESTED = 'let n = 0;\nn++;\nn++;\n';

function createMonorepo(config = {}) {
  const manifest = (displayName) =>
    JSON.stringify({ jest: { displayName, transform: {}, cacheDirectory: '../../cache' } });
  return createProject(
    {
      '.gitignore': '*.jsonl\n*.out\ncoverage\n',
      'a/package.json': manifest('a'),
      'a/lib.js': LIB,
      'a/untested.js': UNTESTED,
      'a/generated.js': UNTESTED,
      'a/one.test.js': testOf('a one'),
      'a/two.test.js': testOf('a two'),
      'a/alone.test.js': "test('a alone', () => {});",
      'b/package.json': manifest('b'),
      'b/lib.js': LIB,
      'b/one.test.js': testOf('b one'),
    },
    {
      config: { projects: ['<rootDir>/a', '<rootDir>/b'], coverageReporters: ['json'], ...config },
    },
  );
}

/**
 * The config's coverage options are weaker than the jobs' flags, so a merge that used the config
 * would pass.
 */
const CONFIG = { collectCoverageFrom: ['a/lib.js'], coverageThreshold: { global: { lines: 10 } } };
const COVERAGE = [
  '--coverage',
  '--collectCoverageFrom=**/*.js',
  '--coverageThreshold={"global":{"lines":100}}',
  '--coveragePathIgnorePatterns=<rootDir>/generated',
];

describe('with jobs split by project, by path and by shard,', () => {
  let project;
  beforeAll(async () => {
    const sharded = createMonorepo(CONFIG);
    await shards(sharded, 'parts/a', 2, [
      '(?<!al)(one|two).test',
      ...COVERAGE,
      '--selectProjects=a',
    ]);
    await job(sharded, 'parts/alone', ['alone', ...COVERAGE]);
    await job(sharded, 'parts/b', [...COVERAGE, '--selectProjects=b']);
    project = checkOut(sharded);
  });
  const parts = (...names) => names.map((name) => `parts/${name}.jsonl`);

  test("the merge gives stock Jest's verdict for the jobs' coverage flags", async () => {
    const stock = await project.run(['-i', ...COVERAGE], { program: 'jest' });
    const merged = await merge(project, 'parts', [
      '--coverage=false',
      '--modulePathIgnorePatterns=untested',
    ]);

    expect(summarize(merged, project)).toEqual(summarize(stock, project));
    expect(summarize(merged, project)).toMatchObject({ code: 1, thresholds: { length: 1 } });
    expect(Object.keys(merged.json.coverageMap).sort()).toEqual(
      ['a/lib.js', 'a/untested.js', 'b/lib.js'].map(project.file),
    );
  });

  test.each([
    [
      'a forgotten job',
      parts('a1', 'a2', 'alone'),
      [],
      /No results file has b.one.test.js of the project b/,
    ],
    ['a file in two jobs', ['parts', ...parts('b')], [], /b.one.test.js is repeated/],
    [
      'a flag that differs from theirs',
      'parts',
      ['--coverageThreshold={"global":{"lines":1}}'],
      /merge has --coverageThreshold { global: { lines: 1 } }, and the shards had .*100/,
    ],
  ])('a merge with %s is refused', async (_, places, flags, message) => {
    expect(await merge(project, places, flags)).toMatchObject(refusal(message));
  });

  test('a checkout that lacks an untested file is refused, unless coverage ignores that file', async () => {
    const copy = checkOut(project);
    fs.rmSync(copy.file('a/generated.js'));
    expect((await merge(copy, 'parts')).json.numPassedTests).toBe(4);

    fs.rmSync(copy.file('a/untested.js'));
    expect(await merge(copy, 'parts')).toMatchObject(
      refusal(/a file that is not here, a.untested.js/),
    );
  });

  test.each([
    ['"lines":100', '"lines":99', /differ in the coverage options.*lines: 100.*lines: 99/],
    ['/generated', '/other', /differ in the coverage options.*generated.*other/],
  ])('jobs that differ in %s are refused', async (from, to, message) => {
    project.write({ 'other.jsonl': project.read('parts/b.jsonl').replace(from, to) });
    const places = [...parts('a1', 'a2', 'alone'), 'other.jsonl'];

    expect(await merge(project, places)).toMatchObject(refusal(message));
  });
});

test('a merge finds the untested files of a monorepo from the same root as stock Jest does [slow]', async () => {
  const project = createMonorepo({ collectCoverageFrom: ['untested.js', 'a/generated.js'] });
  const stock = await project.run(['-i', '--coverage'], { program: 'jest' });
  await shards(project, 'parts/', 2, ['--coverage']);
  const merged = await merge(project, 'parts');

  expect(Object.keys(stock.json.coverageMap)).toHaveLength(1);
  expect(merged.json.coverageMap).toEqual(stock.json.coverageMap);
});

test("another runner's results merge, though they lack fields that Jest's have [slow]", async () => {
  const runner = `module.exports = class {
    async runTests(tests, watcher, onStart, onResult) {
      for (const test of tests) {
        await onStart(test);
        const fails = Number(test.path.endsWith('bad.lint.js'));
        await onResult(test, {
          testFilePath: test.path, console: null, testExecError: null, failureMessage: fails ? 'Wrong in ' + test.path : null,
          numFailingTests: fails, numPassingTests: 1 - fails, numPendingTests: 0, perfStats: { start: 1, end: 2 },
          snapshot: { added: 0, matched: 0, unchecked: 0, unmatched: 0, updated: 0 },
          testResults: [{ ancestorTitles: [], title: 'lint', status: fails ? 'failed' : 'passed', failureMessages: fails ? 'Wrong' : null }],
        });
      }
    }
  };`;
  const project = createProject(
    { 'runner.js': runner, 'good.lint.js': '', 'bad.lint.js': '' },
    { config: { runner: './runner.js', testMatch: ['**/*.lint.js'] } },
  );
  const report = async (program, ...args) => {
    const { code, stdout } = await project.command(['--json', ...args], { program });
    const files = JSON.parse(stdout).testResults.map(
      ({ name, status, message, assertionResults }) => [
        name,
        { status, message, assertionResults },
      ],
    );
    return { code, files: Object.fromEntries(files) };
  };
  const stock = await report('jest');
  for (const index of [1, 2])
    await project.command([`--shard=${index}/2`, `--isolated-results-output=parts/${index}`]);

  expect([stock.code, Object.keys(stock.files).length]).toEqual([1, 2]);
  expect(await report(undefined, '--isolated-merge=parts')).toEqual(stock);
});

test('jobs that each had a project as their rootDir merge, unless coverage options depend on it [slow]', async () => {
  const project = createMonorepo();
  for (const name of ['a', 'b'])
    await job(project, `parts/${name}`, ['--coverage', '--projects', name]);
  const run = await merge(project, 'parts');

  expect([run.code, run.files.map(({ name }) => name)]).toEqual([
    0,
    ['a/alone', 'a/one', 'a/two', 'b/one'].map((it) => project.file(`${it}.test.js`)),
  ]);
  expect(Object.keys(run.json.coverageMap)).toEqual(['a/lib.js', 'b/lib.js'].map(project.file));
  expect(await merge(project, 'parts', ['--collectCoverageFrom=*/*.js'])).toMatchObject(
    refusal(/parts.a.jsonl was made with a as Jest's rootDir/),
  );
});

(has('git') ? describe : describe.skip)('with jobs under --changedSince, [slow]', () => {
  const FLAGS = ['--changedSince=base', ...COVERAGE];
  let project;
  let expected;
  beforeAll(async () => {
    project = createMonorepo(CONFIG);
    commitAll(project.folder);
    git(project.folder, 'branch', 'base');
    project.write({ 'a/lib.js': LIB.replace('=> 1', '=> 0'), 'b/lib.js': `${LIB}\n` });
    commitAll(project.folder);
    expected = summarize(await project.run(['-i', ...FLAGS], { program: 'jest' }), project);
    for (const name of ['a', 'b'])
      await job(project, `parts/${name}`, [...FLAGS, `--selectProjects=${name}`]);
    git(project.folder, 'branch', '-f', 'base', 'HEAD');
  });

  test("a merge gives stock Jest's results and coverage after the base has moved", async () => {
    // In a git hook, GIT_DIR may name another repository, whose commit is not this checkout's.
    const other = createProject({});
    commitAll(other.folder);
    const env = { GIT_DIR: other.file('.git') };
    const run = await merge(project, 'parts', ['--changedSince=base'], { env });

    expect(summarize(run, project)).toEqual(expected);
    expect(expected).toMatchObject({ code: 1, counts: { numFailedTests: 2, numTotalTests: 3 } });
  });

  test('a job that had no git, and so ran no test, is refused where git shows changes', async () => {
    await job(checkOut(project), project.file('blind'), ['--lastCommit']);

    expect(await merge(project, 'blind.jsonl', ['--lastCommit'])).toMatchObject(
      refusal(/No results file has .*test.js of the project . or 2 more/),
    );
  });

  test('a merge without git gives the same results, and still notices a forgotten job', async () => {
    const copy = checkOut(project);

    expect(summarize(await merge(copy, 'parts', ['--changedSince=base']), copy)).toEqual(expected);
    expect(await merge(copy, 'parts/b.jsonl', ['--changedSince=base'])).toMatchObject(
      refusal(/No results file has a.*of the project a/),
    );
    expect(await merge(copy, 'parts', ['--changedSince=main'])).toMatchObject(
      refusal(/made with --changedSince=base, and git shows no change here for .*=main/),
    );
  });
});
