import fs from 'node:fs';
import path from 'node:path';
import { copyOf, hostIn, shareNotes } from '../../support/hosts';
import { JUNIT } from '../../support/junit';
import { nonEmpty } from '../../support/non-empty';
import { createProject, KIT, occurrences, texts } from '../../support/project';
import { FAILED, reports } from '../../support/shards';
import { each, slow } from '../../support/slow';
import { CANCEL } from '../../support/system';

const RERUN = '--isolated-rerun';

/** `check` notes that a test has run, and fails it if BROKEN lists its name. */
const HEAD = `${KIT} const isBroken = (name) => (process.env.BROKEN ?? '').split(',').includes(name);
  const check = (name) => () => { note(name); if (isBroken(name)) throw new Error('broken'); };
  const plain = (name) => test(name, check(name));
  const marked = (name, ...mark) => test(name, isolated(...mark, check(name)));`;

const broken = (...names) => ({ env: { BROKEN: names.join() } });
const ran = (run) => [run.code, ...texts(run).sort()];
const withHead = (files) =>
  Object.fromEntries(Object.entries(files).map(([name, source]) => [name, HEAD + source]));
const projectOf = (files, options = {}) => createProject(withHead(files), options);

const MIXED = {
  'a.test.js': "plain('a1'); plain('a2'); marked('a3'); marked('a4'); marked('a5', 'db');",
  'b.test.js': "plain('b1'); marked('b2', 'db'); marked('b3', 'db'); marked('b4', 'other');",
  'c.test.js': "plain('c1'); plain('c2'); afterAll(() => expect(isBroken('c')).toBe(false));",
  'd.test.js': "plain('d1'); test.skip('skipped', () => {}); test.todo('todo');",
};

each(test, [[[]], slow([['--isolated=file']]), slow([['--runInBand']])])(
  'each rerun runs only what is still failing, until all tests have passed, with %j',
  async (flags) => {
    const project = projectOf(MIXED);
    await project.run(flags, broken('a1', 'a3', 'b3', 'c'));

    const first = await project.run([RERUN, ...flags], broken('a1', 'a3', 'c2'));
    expect(ran(first)).toEqual([1, 'a1', 'a3', 'a5', 'b2', 'b3', 'c1', 'c2']);
    expect(first.statuses).toMatchObject({ a1: 'failed', a2: 'pending', a3: 'failed' });
    expect(first.json).toMatchObject({ numTotalTestSuites: 3, numFailedTests: 3 });

    // A test that passes alone runs again with the other tests of its process.
    const second = await project.run([RERUN, ...flags]);
    expect(ran(second)).toEqual([0, 'a1', 'a1', 'a2', 'a3', 'c1', 'c2', 'c2']);
    expect(second.json).toMatchObject({ numPassedTests: 5, numPendingTests: 2 });
    const last = await project.run([RERUN, ...flags]);
    expect([...ran(last), last.json.success]).toEqual([0, true]);
    expect(last.stderr).toContain('Nothing is left to rerun');
  },
);

describe('a failure that needs the tests before it', () => {
  const FILES = {
    'polluted.test.js': `console.log('loading'); let count = 0;
      test('pollutes', () => { count++; }); test('suffers', () => expect(count).toBe(0));`,
    'steps.test.js': `${KIT} describe('order', () => { isolated.block(); const orders = new Set();
      test('is created', () => { orders.add(1); }); test('is deleted', () => expect(orders.has(1)).toBe(false)); });`,
    'a.test.js': `${KIT} test('opens', isolated('db', () => { require('os').isOpen = true; }));`,
    'b.test.js': `${KIT} test('saves', isolated('db', () => expect(require('os').isOpen).toBeUndefined()));`,
  };

  each(test, [[[]], slow([['--no-isolation']])])('fails each rerun, with %j', async (flags) => {
    const project = createProject(FILES);
    const first = await project.run(flags);
    const reruns = [await project.run([RERUN, ...flags]), await project.run([RERUN, ...flags])];

    expect(first.json.numFailedTests).toBe(3);
    for (const run of nonEmpty(reruns))
      expect([run.code, run.statuses]).toEqual([1, first.statuses]);
    expect(occurrences(reruns[0].stdout + reruns[0].stderr, '  loading\n')).toBe(1);
  });

  test('stays on record after it has passed without them, and a narrowed rerun brings them along [slow]', async () => {
    const project = createProject(FILES);
    await project.run();
    expect((await project.run(['-t', 'suffers|deleted|saves', '--isolated'])).code).toBe(0);
    expect((await project.run(['b.test.js'])).code).toBe(0);

    const byName = await project.run([RERUN, '-t', 'suffers|deleted']);
    expect([byName.code, byName.json.numFailedTests, byName.files.length]).toEqual([1, 2, 2]);
    const byPath = await project.run([RERUN, 'b.test.js']);
    expect(byPath.statuses).toEqual({ opens: 'passed', saves: 'failed' });
    expect((await project.run([RERUN, 'polluted', '--isolated'])).code).toBe(1);
    fs.renameSync(project.file('a.test.js'), project.file('c.test.js'));
    expect((await project.run([RERUN, 'b.test.js'])).code).toBe(1);
  });
});

test('a rerun has the coverage of only the run that it reports [slow]', async () => {
  const project = createProject({
    'lib.js': 'exports.mate = () => {};\nexports.own = () => {};',
    'a.test.js': `${HEAD} const lib = require('./lib');
      test('mate', () => lib.mate()); test('own', () => { lib.own(); check('own')(); });`,
  });
  const callsIn = async (options = {}) => {
    const run = await project.run([RERUN, '--coverage', '--collectCoverageFrom=lib.js'], options);
    return Object.values((Object.values(run.json.coverageMap)[0] as { f: object }).f);
  };
  await project.run([], broken('own'));

  expect(await callsIn(broken('own'))).toEqual([0, 1]);
  expect(await callsIn()).toEqual([1, 1]);
});

test('a mended test that cannot pass alone is cleared [slow]', async () => {
  const project = projectOf({
    'a.test.js': `let user; test('creates', () => { user = {}; });
      test('renames', () => { user.name = 'new'; check('renames')(); });`,
  });
  await project.run([], broken('renames'));
  const run = await project.run([RERUN]);

  expect([run.code, run.statuses]).toEqual([0, { creates: 'passed', renames: 'passed' }]);
});

test('a mended test that cannot run twice says so, and is cleared by the next rerun [slow]', async () => {
  const project = projectOf({
    'a.test.js':
      "plain('a1'); test('inserts', () => { check('row')(); expect(count('row')).toBe(1); });",
  });
  await project.run([], broken('row'));

  expect((await project.run([RERUN])).failures.inserts).toContain('passed when it ran alone');
  expect(ran(await project.run([RERUN]))).toEqual([0, 'a1', 'row']);
});

test('a test that has failed under its own .only is cleared under it [slow]', async () => {
  const project = projectOf({ 'a.test.js': "plain('a1'); test.only('a2', check('a2'));" });
  await project.run([], broken('a2'));

  expect(ran(await project.run([RERUN]))).toEqual([0, 'a2']);
});

test('a failure from late work that needs the time of a test in another process fails the rerun [slow]', async () => {
  const project = createProject({
    'a.test.js': `${KIT} test('starts', isolated(() => void setTimeout(() => { throw new Error('late'); }, 700)));
      test('waits', () => sleep(1200));`,
  });
  const [first, second] = [await project.run(), await project.run([RERUN])];

  expect([first.statuses.starts, second.statuses]).toEqual(['failed', first.statuses]);
});

test('a run does not erase the failure of another run that overlaps it', async () => {
  const project = projectOf({
    'a.test.js':
      "plain('a1'); test('waits', async () => { note('waits'); if (isBroken('hold')) await until('go'); }, 60000);",
  });
  const slow = project.spawn([], broken('hold'));
  await project.waitForNote('waits');
  await project.run([], broken('a1'));
  fs.appendFileSync(project.file('notes.jsonl'), '{"text":"go","pid":0}\n');

  expect((await slow.done).code).toBe(0);
  expect(ran(await project.run([RERUN], broken('a1')))).toEqual([1, 'a1']);
});

test.each([
  ['have names', ['one', 'two'], ['two', 'one']],
  ['have no names', [], []],
  ['are renamed', ['one', 'two'], ['three', 'four']],
])(
  'a failure stays on record when projects change places and %s [slow]',
  async (_, before, after) => {
    const manifest = (sides, names) => {
      const projects = sides.map((side, place) => ({
        displayName: names[place],
        globals: { SIDE: side },
        transform: {},
        cacheDirectory: '<rootDir>/cache',
      }));
      return { 'package.json': JSON.stringify({ jest: { projects, watchman: false } }) };
    };
    const project = projectOf({ 'a.test.js': "test('t', check(SIDE));" });
    project.write(manifest(['left', 'right'], before));
    await project.run([], broken('left'));
    project.write(manifest(['right', 'left'], after));

    const others = after.includes('three') ? ['right'] : [];
    expect(ran(await project.run([RERUN], broken('left')))).toEqual([1, 'left', ...others]);
  },
);

test('a failure stays on record until its test has passed, whatever runs in between [slow]', async () => {
  const project = projectOf(MIXED, { config: { runner: 'jest-isolated/runner' } });
  await project.run([], { program: 'jest', ...broken('a1', 'a2', 'b1', 'd1') });
  await project.run(['d.test.js']);
  await project.run(['-t', 'a2']);
  for (const flag of ['--isolated-list', '--listTests']) await project.command([flag]);

  const partial = await project.run([RERUN, 'b.test.js']);
  expect(ran(partial)).toEqual([0, 'b1']);
  expect(partial.stderr).toMatch(
    /still need a rerun, but this run does not select them:\n {2}a\.test\.js/,
  );
  const rest = await project.run([RERUN], broken('a1', 'a2'));
  expect(ran(rest)).toEqual([1, 'a1', 'a2']);
});

describe('a rerun that would pass only because it runs no test is an error that says why,', () => {
  async function refusal(project, ...args) {
    const { code, stderr, notes } = await project.command(args);
    expect([code, notes]).toEqual([2, []]);
    return stderr;
  }

  test('with no record, or with a filter that leaves out the failures', async () => {
    const project = projectOf({ 'a.test.js': "plain('a1');", 'd.test.js': "plain('d1');" });
    expect(await refusal(project, RERUN)).toContain('has no record of an earlier run');

    await project.run([], broken('d1'));
    for (const filter of [['a.test.js'], ['-t', 'a1']])
      expect(await refusal(project, RERUN, ...filter)).toContain(
        'select nothing that is left to rerun',
      );
  });

  test('after a failure outside the test files, or with a wrong argument [slow]', async () => {
    const teardown = "module.exports = () => { if (process.env.BROKEN === 'end') throw 1; };";
    const project = projectOf(MIXED, { config: { globalTeardown: './teardown.js' } });
    project.write({ 'teardown.js': teardown });
    const refused = (...args) => refusal(project, ...args);

    await project.run([], broken('end'));
    expect(await refused(RERUN)).toContain('It failed outside its test files');
    await project.run();
    expect(await refused(RERUN, 'results')).toContain('write --isolated-rerun=<file or folder>');

    expect(await refused(`${RERUN}=`)).toContain('must be a string that is not blank');
    expect(await refused(`${RERUN}=nowhere`)).toContain('Cannot rerun from nowhere');
    expect(await refused(`${RERUN}=package.json`)).toContain(
      'is not a file from --isolated-results',
    );
    for (const flag of [
      '--shard=1/2',
      '--isolated-results-output=x',
      '--isolated-timings-output=x',
    ])
      expect(await refused(RERUN, flag)).toContain(`cannot run with ${flag.split('=')[0]}`);
  });
});

describe('tests that did not get to run are rerun', () => {
  const STOPPED = {
    'a.test.js': `plain('a1'); marked('a2', { priority: 3 });
      test('a3', isolated({ priority: 2 }, async () => { check('a3')(); if (isBroken('hang')) await until('never'); }), 60000);
      marked('a4', { priority: 1 });`,
  };

  test('after --bail', async () => {
    const project = projectOf(STOPPED);
    await project.run(['-w1', '--bail'], broken('a3'));

    expect(ran(await project.run([RERUN]))).toEqual([0, 'a3', 'a4']);
  });

  test.each([
    [CANCEL, ['a3', 'a4']],
    ['SIGKILL', ['a1', 'a2', 'a3', 'a4']],
  ])('after %s of Jest [slow]', async (signal, left) => {
    const project = projectOf(STOPPED);
    await project.run();
    const { child, done } = project.start(['-w1'], broken('hang'));
    await project.waitForNote('a3');
    child.kill(signal);
    await done;

    expect(ran(await project.run([RERUN]))).toEqual([0, ...left]);
  });

  test('after globalSetup has failed [slow]', async () => {
    const project = projectOf(STOPPED, { config: { globalSetup: './setup.js' } });
    project.write({
      'setup.js': "module.exports = () => { if (process.env.BROKEN === 'x') throw 1; };",
    });
    await project.run([], broken('a1'));
    await project.run([], broken('x'));

    expect(ran(await project.run([RERUN]))).toEqual([0, 'a1', 'a2', 'a3', 'a4']);
  });
});

test('a rerun repeats a failure outside the tests, and one for which another test is to blame [slow]', async () => {
  const late = (
    action,
  ) => `test('starts', () => void until('waits').then(() => setImmediate(() => { ${action} })));
    test('waits', async () => { note('waits'); await sleep(2000); });`;
  const project = createProject({
    'load.test.js': "throw new Error('at the top');",
    'empty.test.js': '',
    'throws.test.js': KIT + late("throw new Error('late');"),
    'exits.test.js': KIT + late('process.exit(3);').replaceAll('waits', 'waits too'),
    'cuts.test.js': `test('leaves work', () => void setInterval(() => {}, 10));
      test.failing('cuts it off', () => process.exit(3));`,
    'own.test.js': "test('passes', () => {}); test('exits', () => process.exit(3));",
  });
  const first = await project.run();
  const second = await project.run([RERUN]);

  expect(first.json.numFailedTestSuites).toBe(6);
  expect(second.json.numFailedTestSuites).toBe(6);
  expect(second.statuses).toEqual({ ...first.statuses, passes: 'pending' });
});

test('a rerun repeats a file whose log after teardown failed only the exit code', async () => {
  const project = projectOf({
    'a.test.js':
      "plain('a1'); test('logs', () => void setTimeout(() => console.log('late'), 150));",
  });
  await project.run([], broken('a1'));

  expect(ran(await project.run([RERUN]))).toEqual([1, 'a1']);
});

test('a failed test that is gone fails each rerun, until an ordinary run of its file [slow]', async () => {
  const project = projectOf(MIXED, { config: JUNIT });
  await project.run([], broken('a1'));
  project.write(withHead({ 'a.test.js': MIXED['a.test.js'].replace("'a1'", "'renamed'") }));
  await project.run(['a.test.js', '-t', 'a2']);

  for (const run of [await project.run([RERUN]), await project.run([RERUN])]) {
    expect(reports(project, run)).toEqual(FAILED);
    expect(run.statuses.renamed).toBe('passed');
    expect(run.files[0].message).toMatch(/has not cleared a failure[^]*:\n +a1\n/);
  }
  await project.run(['a.test.js']);
  expect(ran(await project.run([RERUN]))).toEqual([0]);
});

test('a failed file that is gone fails each rerun, until a run with no filter [slow]', async () => {
  const project = projectOf(MIXED);
  await project.run([], broken('d1', 'a3'));
  fs.renameSync(project.file('d.test.js'), project.file('e.test.js'));
  await project.run(['b.test.js']);
  const run = await project.run([RERUN]);
  expect([...ran(run), run.json.numFailedTestSuites]).toEqual([1, 'a3', 1]);
  expect(run.stderr).toMatch(/no longer exist.*\n {2}d\.test\.js/);
  expect((await project.run([RERUN])).code).toBe(1);

  await project.run();
  expect(ran(await project.run([RERUN]))).toEqual([0]);
});

test('a failed test that a rerun skips or does not declare fails the rerun, and stays on record [slow]', async () => {
  const source = (more) =>
    withHead({
      'a.test.js': `if (!isBroken('gone')) (isBroken('skip') ? test.skip : test)('a1', check('a1')); ${more}`,
    });
  const project = createProject(source("plain('a2');"));
  await project.run([], broken('a1'));

  const runs = [
    await project.run([RERUN], broken('skip')),
    await project.run([RERUN], broken('gone')),
  ];
  project.write(source("test.only('a2', () => {});"));
  await project.run();
  for (const run of nonEmpty([...runs, await project.run([RERUN])]))
    expect([run.code, run.files[0].message]).toEqual([1, expect.stringMatching(/:\n +a1\n/)]);
  project.write(source(''));
  expect(ran(await project.run([RERUN], broken('a1')))).toEqual([1, 'a1']);

  await project.run([], broken('skip'));
  expect((await project.run([RERUN])).json.numTotalTests).toBe(0);
});

test('a rerun without the variable of the first run clears nothing that needs it [slow]', async () => {
  const project = projectOf({
    'namesake.test.js':
      "test.each(isBroken('pg') ? ['mem', 'pg'] : ['mem'])('works', isolated((it) => check(it)()));",
    'row.test.js':
      "test.each(isBroken('pg') ? ['pg', 'mem'] : ['mem'])('row %#', isolated((it) => check(it)()));",
    'loop.test.js':
      "(isBroken('pg') ? ['pg', 'mem'] : ['mem']).forEach((it, n) => test(`case ${n}`, isolated(check(it))));",
    'polluter.test.js': `let left = 0; (isBroken('pg') ? test : test.skip)('pollutes', () => { left++; });
      test('suffers', () => expect(left).toBe(0));`,
    'hook.test.js':
      "plain('fine'); if (isBroken('pg')) describe('pg', () => { plain('own'); afterAll(check('pg')); });",
  });
  await project.run([], broken('pg'));

  for (const { json } of [await project.run([RERUN]), await project.run([RERUN], broken('pg'))])
    expect(json.numFailedTestSuites).toBe(5);
});

test('a rerun finds a failed row by its values when the table has another order [slow]', async () => {
  const table = (rows) =>
    withHead({ 'a.test.js': `test.each(${rows})('row %#', (it) => check(it)());` });
  const project = createProject(table("['x', 'y', 'z']"));
  await project.run(['--isolated'], broken('x'));
  project.write(table("['z', 'y', 'x']"));

  expect(ran(await project.run([RERUN, '--isolated'], broken('x')))).toEqual([1, 'x', 'z']);

  project.write(table("['y', 'edited', 'z']"));
  const edited = await project.run([RERUN, '--isolated'], broken('edited'));
  expect(ran(edited)).toEqual([1, 'edited', 'y', 'z']);
});

test('a rerun updates the snapshots of its tests, removes none, and checks no threshold [slow]', async () => {
  const source = `const { twice } = require('./lib');
    const snap = (name, value) => test(name, () => expect(isBroken(value) ? 'new' : value).toMatchSnapshot());
    snap('same', 'first'); snap('same', 'second'); snap('other', 'third');`;
  const config = { coverageThreshold: { global: { functions: 100 } }, coverageReporters: [] };
  const project = projectOf(
    {
      'a.test.js': `${source} snap('obsolete', 'fourth');`,
      'b.test.js': `${source} snap('obsolete', 'fourth');`,
      'gone.test.js': source,
    },
    { config: { ...config, coverageProvider: 'v8' } },
  );
  project.write({ 'lib.js': 'exports.twice = function twice() {};' });
  await project.run(['--ci=false']);
  const snapshots = () =>
    ['a', 'b', 'gone'].map((it) => project.read(`__snapshots__/${it}.test.js.snap`));
  const [a, b, gone] = snapshots();
  fs.rmSync(project.file('gone.test.js'));
  project.write(withHead({ 'a.test.js': source, 'b.test.js': 'throw 1;' }));
  await project.run([], broken('second'));
  project.write(withHead({ 'b.test.js': source }));
  const run = await project.run([RERUN, '-u', '--coverage'], broken('second'));

  expect(snapshots()).toEqual([a.replace('second', 'new'), b.replace('second', 'new'), gone]);
  expect(run.code).toBe(0);
  expect((await project.run(['-u', '--coverage'])).stderr).toMatch(
    /functions.*threshold|threshold.*functions/,
  );
});

test("a rerun uses the project's own sequencer, and includes another runner's failed files [slow]", async () => {
  const projects = [
    { displayName: 'tests', testMatch: ['**/[ad].test.js'] },
    { displayName: 'lint', testMatch: ['**/[ad].test.js'], runner: './lint.js' },
  ].map((it) => ({ ...it, transform: {}, cacheDirectory: '<rootDir>/cache' }));
  const project = projectOf(MIXED, { config: { projects, testSequencer: './order.js' } });
  project.write({
    'order.js': `module.exports = class {
      sort(tests) { require('./kit.cjs').note('sorted'); return tests; }
      cacheResults() {}
    };`,
    'lint.js': `module.exports = class {
      async runTests(tests, watcher, onStart, onResult, onFailure) {
        for (const test of tests) {
          const name = 'lint ' + require('path').basename(test.path);
          require('./kit.cjs').note(name);
          const result = { title: name, fullName: name, ancestorTitles: [], failureMessages: [], status: 'passed' };
          if (process.env.BROKEN?.includes(name)) await onFailure(test, new Error('untidy'));
          else await onResult(test, { testFilePath: test.path, testResults: [result], perfStats: {}, numFailingTests: 0,
            numPassingTests: 1, numPendingTests: 0, numTodoTests: 0, snapshot: { uncheckedKeys: [] } });
        }
      }
    };`,
  });
  await project.run([], broken('a1', 'lint d.test.js'));

  const unselected = await project.run([RERUN, 'a.test.js', '--selectProjects=lint']);
  expect(unselected.stderr).toContain('select nothing that is left to rerun');
  expect((await project.run([RERUN, '-u'])).stderr).toContain('its runner could remove snapshots');
  expect(ran(await project.run([RERUN]))).toEqual([
    0,
    'a1',
    'a1',
    'a2',
    'lint d.test.js',
    'sorted',
  ]);
  expect(ran(await project.run([RERUN]))).toEqual([0, 'sorted']);
});

test('a rerun works on hosts [slow]', async () => {
  const project = projectOf(MIXED);
  shareNotes(project);
  const host = hostIn(copyOf(project), 'far');
  await project.run([], broken('a2', 'b2'));
  const run = await project.run([RERUN, host]);

  expect(ran(run)).toEqual([0, 'a1', 'a2', 'a2', 'a5', 'b2', 'b3']);
  expect(run.notes.map((note) => note.host)).toEqual(Array(6).fill('far'));
});

describe('with results files from CI,', () => {
  /** Runs a copy of the project as CI would, and leaves a part for each job in the project's `parts`. */
  async function inCi(project, jobs, ...names) {
    const cwd = copyOf(project);
    for (const [place, flags] of jobs.entries()) {
      const output = `--isolated-results-output=${project.file(`parts/${place + 1}.jsonl`)}`;
      await project.command([...flags, output], {
        ...broken(...names),
        cwd: path.relative(project.folder, cwd),
      });
    }
  }
  const SHARDS = [['--shard=1/2'], ['--shard=2/2']];

  test('a rerun takes their failures though the code has changed, and the next rerun takes only what still fails [slow]', async () => {
    const project = projectOf(MIXED);
    await inCi(project, SHARDS, 'a2', 'b3', 'c');
    project.write(withHead({ 'a.test.js': `plain('added'); ${MIXED['a.test.js']}` }));

    const run = await project.run([`${RERUN}=parts`], broken('a2'));
    expect(ran(run)).toEqual([1, 'a2', 'a5', 'b2', 'b3', 'c1', 'c2']);
    expect(ran(await project.run([RERUN]))).toEqual([0, 'a1', 'a2', 'a2', 'added']);
  });

  test('the files of a shard that is missing or cut off count as not run [slow]', async () => {
    const project = projectOf({ 'a.test.js': "plain('a');", 'b.test.js': "plain('b');" });
    await inCi(project, SHARDS);
    const second = project.read('parts/2.jsonl');
    const [, own] = /"fullName":"(\w)"/.exec(second);
    expect(ran(await project.run([`${RERUN}=parts`]))).toEqual([0]);

    project.write({ 'parts/2.jsonl': second.slice(0, second.indexOf('"fullName"')) });
    const cutOff = await project.run([`${RERUN}=parts`]);
    expect([...ran(cutOff), cutOff.stderr]).toEqual([0, own, expect.stringContaining('cut off')]);

    fs.rmSync(project.file('parts/2.jsonl'));
    expect(ran(await project.run([`${RERUN}=parts`]))).toEqual([0, own]);
    const alone = await project.run([`${RERUN}=parts/1.jsonl`]);
    expect([...ran(alone), alone.stderr]).toEqual([
      0,
      expect.stringContaining(`do not run now:\n  ${own}.test.js`),
    ]);
  });

  test('a file with no rerun records, as in version 1, still has its failed tests rerun [slow]', async () => {
    const project = projectOf(MIXED);
    await inCi(project, [[]], 'b3', 'd1');
    const lines = project.read('parts/1.jsonl').trim().split('\n').map(JSON.parse);
    const old = lines.map((line) => ({ ...line, record: undefined, version: line.version && 1 }));
    project.write({ 'parts/1.jsonl': old.map((line) => JSON.stringify(line)).join('\n') });

    expect(ran(await project.run([`${RERUN}=parts`]))).toEqual([
      0,
      'a5',
      'b1',
      'b2',
      'b3',
      'b4',
      'd1',
    ]);
  });

  test('the failures of a project that has been renamed since are rerun, and then forgotten [slow]', async () => {
    const manifest = (second) => {
      const projects = [
        ['first', 'a'],
        [second, 'd'],
      ].map(([displayName, file]) => ({
        displayName,
        testMatch: [`**/${file}.test.js`],
        transform: {},
        cacheDirectory: '<rootDir>/cache',
      }));
      return { 'package.json': JSON.stringify({ jest: { projects, watchman: false } }) };
    };
    const project = createProject({ ...withHead(MIXED), ...manifest('old') });
    await inCi(project, [[]], 'd1');
    project.write(manifest('new'));

    expect(ran(await project.run([`${RERUN}=parts`]))).toEqual([0, 'd1']);
    expect(ran(await project.run([RERUN]))).toEqual([0]);
  });

  test.each([[[]], [['a1']]])(
    'a rerun repeats a file that logged after teardown, with %j failing [slow]',
    async (names) => {
      const project = projectOf({
        'a.test.js':
          "plain('a1'); test('logs', () => void setTimeout(() => console.log('late'), 150));",
      });
      await inCi(project, [[]], ...names);

      expect(ran(await project.run([`${RERUN}=parts`]))).toEqual([1, 'a1']);
    },
  );

  test('a rerun refuses the results of another project [slow]', async () => {
    const project = projectOf(MIXED);
    await inCi(project, [[]]);
    const run = await projectOf({ 'x.test.js': "plain('x');" }).run([
      `${RERUN}=${project.file('parts')}`,
    ]);

    expect([run.code, run.stderr]).toEqual([2, expect.stringContaining('None of the test files')]);
  });
});
