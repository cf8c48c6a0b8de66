import { createProject, KIT, occurrences, texts } from '../../support/project';
import { shareRun } from '../../support/shared-run';
import { needs } from '../../support/system';

const RUNS = { 'a.test.js': `${KIT} test('runs', () => note('ran'));` };

describe('a wrong mark', () => {
  const CASES = [
    [
      "isolated('g', -1, body)",
      'must be a number of milliseconds from 1 to 2147483647. Received: -1.',
    ],
    ["isolated('g', NaN, body)", 'Received: NaN.'],
    ['isolated({ timeout: 2 ** 31 }, body)', 'Received: 2147483648.'],
    [
      'isolated({ timout: 5 }, body)',
      'Unknown option "timout" in isolated(). Did you mean "timeout"?',
    ],
    ['isolated({ env: { PORT: 80 } }, body)', 'must be an object of strings'],
    ["isolated('', body)", 'The option "group" in isolated() must be a string that is not blank'],
    ['isolated(body, 500)', 'and the body last'],
  ];
  const DOCBLOCKS = [
    ['@jest-isolated\n * @jest-isolated-timeout soon', "such as 500, 30s or 2m. Received: 'soon'."],
    ['@jest-isolated\n * @jest-isolated-timout 1s', 'Did you mean "jest-isolated-timeout"?'],
    ['@jest-isolated-timeout 1s', 'without @jest-isolated'],
  ];
  let run;

  beforeAll(async () => {
    const files = [
      ...CASES.map(([mark]) => `${KIT}\nconst body = () => note('bad');\ntest('t', ${mark});`),
      ...DOCBLOCKS.map(
        ([pragmas]) => `/**\n * ${pragmas}\n */ ${KIT} test('t', () => note('bad'));`,
      ),
    ];
    const named = files.map((source, index) => [`bad-${index}.test.js`, source]);
    run = await createProject({ ...RUNS, ...Object.fromEntries(named) }).run();
  });

  test.each([...CASES, ...DOCBLOCKS].map((row, index) => [...row, index]))(
    'such as %j fails its file with a message that says what is wrong',
    (_mark, words, index) => {
      expect(run.files[Number(index) + 1].message).toContain(words);
    },
  );

  test('is shown in a code frame, runs no body, and costs no other file its result', () => {
    expect(run.files[1].message).toContain("> 3 | test('t', isolated('g', -1, body));");
    expect(texts(run)).toEqual(['ran']);
  });
});

test('a mark under plain Jest with no runner fails, and says how to set the runner', async () => {
  const run = await createProject({
    'a.test.js': `${KIT} test('marked', isolated(() => note('ran'))); test('once', () => once('k', () => note('ran')));`,
    'b.test.js': `${KIT} describe('block', isolated(() => { test('t', () => note('ran')); }));`,
  }).run([], { program: 'jest' });

  expect(run.failures.marked).toContain("Add runner: 'jest-isolated/runner'");
  expect(run.failures.marked).toContain('With `projects`, set it in each project');
  expect(run.failures.once).toContain('once() needs the jest-isolated runner');
  expect(run.files[1].message).toContain("Add runner: 'jest-isolated/runner'");
  expect(run.notes).toEqual([]);
});

const inOneRun = shareRun();

inOneRun(
  'a mark that is hidden, on a hook or without a body fails, and its body does not run',
  {
    'a.test.js': `${KIT}
      const helper = (body) => () => body();
      const hidden = helper(isolated(() => note('ran')));
      test('hidden', hidden);
      test('no body', isolated('db'));
      describe('hook', () => { beforeEach(isolated(() => note('ran'))); test('t', () => {}); });`,
    'b.test.js': `${KIT} isolated(() => note('ran'))(); test('t', () => {});`,
  },
  (run) => {
    expect(run.failures.hidden).toContain("as in test('name', isolated(helper(body)))");
    expect(run.failures['no body']).toContain('A mark needs a body');
    expect(run.failures['hook t']).toContain('isolated() cannot mark a hook');
    expect(run.files[1].message).toContain('could not see its mark');
    expect(run.notes).toEqual([]);
  },
);

test('marks with conflicting options fail their group, and the message names both marks', async () => {
  const run = await createProject({
    'a.test.js': `${KIT}\ntest('one', isolated({ group: 'g', env: { TZ: 'UTC' } }, () => note('ran')));
      test('fine', isolated(() => {}));`,
    'b.test.js': `${KIT}\n\ntest('two', isolated({ group: 'g', env: { TZ: 'CET' } }, () => note('ran')));`,
  }).run();

  expect(run.statuses).toEqual({ one: 'failed', fine: 'passed', two: 'failed' });
  expect(run.failures.two).toContain(
    "conflict on env.TZ:\n  'UTC' at a.test.js:2 (one)\n  'CET' at b.test.js:3 (two)",
  );
  expect(run.notes).toEqual([]);
});

test.each([
  [
    { args: ['--isolated-timout=5'] },
    'Unknown flag --isolated-timout. Did you mean "--isolated-timeout"?',
  ],
  [
    { args: ['--isolated=all'] },
    "--isolated must be one of true, false, 'test', 'describe', 'file'. Received: 'all'.",
  ],
  [
    { env: { JEST_ISOLATED_OPTIONS: '--isolated-retries=-1' } },
    '--isolated-retries in JEST_ISOLATED_OPTIONS must be a whole number',
  ],
  [{ settings: { leak: 'fail' } }, 'Did you mean "leaks"?'],
  [
    { settings: { stallTimeout: 'long' }, program: 'jest' },
    'The setting "stallTimeout" in the "jest-isolated" key',
  ],
  [{ settings: { leakTimeout: -1 } }, 'must be a time from 0 to'],
  [{ settings: { hostTimeout: 500 } }, 'such as 1000, 30s or 2m'],
  [{ settings: { groupBy: 'missing.js' } }, 'The setting "groupBy"'],
  [{ config: { testRunner: './kit.cjs' } }, 'Remove testRunner from the Jest config'],
])('the wrong option in %j stops the run before any test', async (given, words) => {
  const { args = [], config = {}, settings, ...options } = given as never as Record<string, never>;
  const project = createProject(RUNS, {
    config: { runner: 'jest-isolated/runner', ...config },
    settings,
  });
  const run = await project.run(args, options);

  expect(run.stderr).toContain(words);
  expect(run.code).toBeGreaterThan(0);
  expect(run.notes).toEqual([]);
});

test('an unsupported version of Jest is refused, and the message names the supported ones', async () => {
  const run = await createProject({
    'node_modules/jest/index.js': '',
    'node_modules/@jest/core/package.json': '{ "version": "28.1.3", "main": "build/jest.js" }',
    'node_modules/@jest/core/build/jest.js': '',
  }).command([]);

  expect(run.stderr).toContain('needs Jest 29.7 or 30, and this is Jest 28.1.3');
  expect(run.code).toBe(2);
});

test('an old Jest that another package brings is refused, and the message names that package and advises no install', async () => {
  const run = await createProject({
    'package.json': '{ "dependencies": { "missing": "1", "react-scripts": "5" } }',
    'node_modules/react-scripts/package.json': '{ "dependencies": { "jest": "^27.4.3" } }',
    'node_modules/jest/index.js': '',
    'node_modules/@jest/core/package.json': '{ "version": "27.5.1", "main": "build/jest.js" }',
    'node_modules/@jest/core/build/jest.js': '',
  }).command([]);

  expect(run.stderr).toContain('this is Jest 27.5.1, which react-scripts brings');
  expect(run.stderr).not.toContain('Install');
});

inOneRun(
  'a file that declares different tests on each load gets one clear error',
  {
    'a.test.js': `${KIT}
      test('plain', () => {});
      test.each([1, 2])('marked %s', isolated(() => note('ran')));
      if (process.env.JEST_ISOLATED) test('extra', () => note('ran'));`,
  },
  (run) => {
    expect(run.statuses).toEqual({ plain: 'passed', 'marked 1': 'failed', 'marked 2': 'failed' });
    expect(occurrences(run.files[0].message, '3 tests at first, and then 4')).toBe(1);
    expect(run.notes).toEqual([]);
  },
);

test('a process that cannot start fails its tests, and no others', async () => {
  const files = {
    'a.test.js': `${KIT}
      test('plain', () => {});
      test('marked', isolated({ execArgv: ['--no-such-flag'] }, () => {}));`,
  };
  const badFlag = await createProject(files).run();
  expect(badFlag.statuses).toEqual({ plain: 'passed', marked: 'failed' });
  expect(badFlag.failures.marked).toMatch(
    /while starting[^]*Check execArgv[^]*bad option: --no-such-flag/,
  );

  const badPath = await createProject(files, { settings: { execPath: './no-node' } }).run();
  expect(badPath.statuses).toEqual({ plain: 'passed', marked: 'failed' });
  expect(badPath.failures.marked).toMatch(/could not start \(spawn .*no-node ENOENT\)/);
});

needs('a POSIX shell')(
  'with too many files open, every test still gets a result [slow]',
  async () => {
    const run = await createProject(
      {
        // This reporter uses up Jest's descriptors while the first test runs, and frees them once a
        // test has failed.
        'reporter.js': `
        const fs = require('fs');
        const held = [];
        module.exports = class {
          onTestCaseResult(_, { title, status }) {
            if (title === 'plain') try { for (;;) held.push(fs.openSync(__filename)); } catch {}
            if (status === 'failed') held.splice(0).forEach((fd) => fs.closeSync(fd));
          }
        };`,
        'a.test.js': `${KIT} test('plain', () => {}); test.each([1, 2])('marked %s', isolated(() => {}));`,
      },
      { config: { reporters: ['<rootDir>/reporter.js'] } },
    ).run(['-w1'], { shell: ['sh', '-c', 'ulimit -n 256; exec "$@"', 'sh'] });

    expect(run.statuses).toEqual({ plain: 'passed', 'marked 1': 'failed', 'marked 2': 'passed' });
    expect(run.failures['marked 1']).toMatch(/could not start .*EMFILE/);
  },
);
