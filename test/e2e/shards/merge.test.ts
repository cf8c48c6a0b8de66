import fs from 'node:fs';
import { summarize } from '../../support/differential';
import { createMixedProject } from '../../support/mixed-project';
import { createProject, KIT } from '../../support/project';
import { each, slow } from '../../support/slow';

const shard = (project, index, count, more = []) =>
  project.run([
    `--shard=${index}/${count}`,
    `--isolated-results-output=parts/${index}.jsonl`,
    ...more,
  ]);
const gather = (from, to) => fs.cpSync(from.file('parts'), to.file('parts'), { recursive: true });
const cases = (project) =>
  project
    .read('junit.xml')
    .match(/<testcase [^>]*? name="[^"]*"|<failure/g)
    .sort();

test.each(['babel', 'v8'])(
  'shards from another checkout merge into what one run gives, with %s coverage [slow]',
  async (coverageProvider) => {
    const config = {
      coverageProvider,
      coverageThreshold: { global: { lines: 99 }, './src/sum.ts': { branches: 99 } },
    };
    const [whole, sharded, merging] = [1, 2, 3].map(() => createMixedProject(config));
    const expected = await whole.run(['--coverage', '--ci']);
    for (const index of [1, 2]) {
      const { stderr } = await shard(sharded, index, 2, [
        '--coverage',
        '--ci',
        '--cacheDirectory=cache',
      ]);
      expect(stderr).not.toContain('threshold');
    }
    expect(sharded.read('parts/1.jsonl') + sharded.read('parts/2.jsonl')).not.toContain(
      `"${sharded.folder}`,
    );
    gather(sharded, merging);
    fs.rmSync(sharded.folder, { recursive: true });
    const merged = await merging.run(['--isolated-merge=parts']);

    expect(summarize(merged, merging)).toEqual(summarize(expected, whole));
    expect(summarize(merged, merging)).toMatchObject({ code: 1, thresholds: { length: 2 } });
    expect(Object.keys(merged.json.coverageMap).sort()).toEqual(
      ['src/sum.ts', 'src/untested.js'].map(merging.file),
    );
    expect(cases(merging)).toEqual(cases(whole));
  },
);

describe('with three small shards, one of them empty,', () => {
  let project;
  beforeAll(async () => {
    project = createProject(
      {
        'a.test.js': `${KIT} test('/app/a', isolated('db', () => note('a')));`,
        'b.test.js': `${KIT} require('./lib'); test('b', () => note('b', require('./late.json')));`,
        'late.json': '{}',
        '.gitignore': 'late.json',
        'data.csv': '',
        'lib.js': '',
        'setup.js': "module.exports = () => require('./kit.cjs').note('setup');",
      },
      { config: { globalSetup: './setup.js', globalTeardown: './setup.js' } },
    );
    for (const index of [1, 2, 3]) expect((await shard(project, index, 3)).code).toBe(0);
    project.write({ 'parts/junit.xml': '<testsuites/>' });
  });
  const partWith = (name) =>
    [1, 2, 3].map((it) => `parts/${it}.jsonl`).find((it) => project.read(it).includes(name));

  test('a merge runs nothing, passes, and writes timings', async () => {
    const run = await project.run([
      '--isolated-merge=parts',
      '--isolated-timings-output=timings.json',
    ]);

    expect([run.code, run.notes, run.statuses]).toEqual([
      0,
      [],
      { '/app/a': 'passed', b: 'passed' },
    ]);
    expect(JSON.parse(project.read('timings.json')).files).toEqual({
      'a.test.js': { duration: expect.any(Number), groups: ['db'] },
      'b.test.js': { duration: expect.any(Number) },
    });
  });

  const edit = (name, change) => ({ [partWith(name)]: change(project.read(partWith(name))) });
  test.each([
    ['missing', () => edit('"index":2', () => ''), /There is no results file for shard 2\/3/],
    [
      'repeated',
      () => ({ 'parts/again': project.read('parts/1.jsonl') }),
      /Shard 1\/3 is repeated: parts.1.jsonl and parts.again/,
    ],
    [
      'cut within a line',
      () => edit('a.test', (it) => it.slice(0, -300)),
      /parts.\d.jsonl is cut off or damaged at line 3/,
    ],
    [
      'cut at a line',
      () => edit('a.test', (it) => it.replace(/.*\n$/, '')),
      /parts.\d.jsonl is cut off: its run never got/,
    ],
    [
      'interrupted',
      () => edit('a.test', (it) => it.replace('"wasInterrupted":false', '"wasInterrupted":true')),
      /a signal or --bail stopped/,
    ],
    [
      'of a later version',
      () => edit('"index":1', (it) => it.replace('"version":3', '"version":4')),
      /parts.1.jsonl has version 4/,
    ],
    [
      'of another split',
      () => edit('"index":2', (it) => it.replace('"count":3', '"count":4')),
      /parts.2.jsonl is one of 4 shards/,
    ],
    [
      'of another filter',
      () => edit('"index":2', (it) => it.replace('"run":{', '"run":{"testNamePattern":"x",')),
      /differ in --testNamePattern.*'x' in parts.2/,
    ],
    [
      'of other code',
      () => ({ 'b.test.js': "test('changed', () => {});" }),
      /b.test.js differs between the results file parts.1.jsonl and this checkout/,
    ],
    ['of another module', () => ({ 'lib.js': 'throw 1' }), /lib.js differs between/],
    [
      'of another built module that a test loads',
      () => ({ 'late.json': '[]' }),
      /another version of late.json/,
    ],
    ['of another fixture', () => ({ 'data.csv': '1' }), /data.csv differs between/],
    [
      'short of a test file',
      () => ({ 'c.test.js': "test('new', () => {});" }),
      /No results file has c.test.js/,
    ],
  ])(
    'a results file that is %s stops the merge with an error that names the fault',
    async (_name, changes, message) => {
      const broken = createProject({});
      fs.cpSync(project.folder, broken.folder, { recursive: true });
      broken.write(changes());
      const run = await broken.run(['--isolated-merge=parts']);

      expect([run.code, run.json, run.stderr]).toEqual([
        2,
        undefined,
        expect.stringMatching(message),
      ]);
    },
  );

  test('a merge under plain jest says that it needs the jest-isolated command', async () => {
    const run = await project.run(['--runner=jest-isolated/runner', '--isolated-merge=parts'], {
      program: 'jest',
    });

    expect([run.code, run.stderr]).toEqual([
      1,
      expect.stringContaining('--isolated-merge needs the jest-isolated command'),
    ]);
  });
});

test('a shard that fails outside its tests fails the merge, and one that cannot start leaves no old results file [slow]', async () => {
  const project = createProject({
    'a.test.js': "test('t', () => {});",
    'teardown.js': "module.exports = () => { throw new Error('leak'); };",
  });
  await shard(project, 1, 1, ['--globalTeardown=./teardown.js']);
  const merged = await project.run(['--isolated-merge=parts']);

  expect([merged.code, merged.statuses]).toEqual([1, { t: 'passed' }]);
  expect(merged.stderr).toMatch(/parts.1.jsonl exited with 1, for an error outside its tests/);
  const old = { 'parts/1.jsonl': project.read('parts/1.jsonl') };
  for (const flag of ['--preset=missing', '--isolated-timeout=soon', '--isolated-wrong']) {
    project.write(old);
    await project.command([flag, '--isolated-results-output', 'parts/1.jsonl']);
    expect(project.has('parts/1.jsonl')).toBe(false);
  }
  project.write(old);
  await shard(project, 1, 1, ['--isolated-merge=parts']);
  expect(project.has('parts/1.jsonl')).toBe(true);
});

test.each([
  ['git', {}],
  ['no git', { env: { PATH: '' } }],
])(
  'with %s, shards are one run only if they agree in each file that both have [slow]',
  async (_, options) => {
    const project = createProject(
      {
        'a.test.js': `test('a', () => {
          require('fs').appendFileSync('test.log', 'a');
          expect(1).toMatchInlineSnapshot();
        });`,
        'b.test.js': "test('b', () => require('fs').appendFileSync('test.log', 'b'));",
        'data/.gitignore': '*.env',
        'data/fixture.txt': 'one\n',
        'data/own.env': '1',
        'test.log': '',
        'only-first.md': '',
      },
      { config: { prettierPath: null, reporters: ['default', 'jest-junit'] } },
    );
    const run = (...args) => project.run(args, options);
    const second = () => run('--shard=2/2', '--isolated-results-output=parts/2.jsonl');
    await run('--shard=1/2', '--isolated-results-output=parts/1.jsonl');
    const log = { 'test.log': project.read('test.log') };
    fs.rmSync(project.file('only-first.md'));
    project.write({ 'data/fixture.txt': 'two\n', 'data/own.env': '2' });
    await second();
    expect(await run('--isolated-merge=parts')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(
        /data.fixture.txt differs between the results file parts.1.jsonl and the results file parts.2/,
      ),
    });

    project.write({ ...log, 'data/fixture.txt': 'one\r\n' });
    await second();
    project.write({ 'parts/lost+found/#12': project.read('parts/1.jsonl') });
    for (const merged of [await run('--isolated-merge=parts'), await run('--isolated-merge=parts')])
      expect([merged.code, merged.statuses]).toEqual([0, { a: 'passed', b: 'passed' }]);
  },
);

describe('a file that the tests of each shard change', () => {
  const appends = (name) =>
    `test('${name}', () => require('fs').appendFileSync('db.txt', '${name}'));`;
  const checkOut = (text) =>
    createProject({ 'a.test.js': appends('a'), 'b.test.js': appends('b'), 'db.txt': text });

  const machines = new Map();

  /** Gives a checkout with this text in which a shard has run. The rows below share these runs. */
  function afterShard(index, text) {
    const key = `${index} ${text}`;
    if (!machines.has(key)) {
      const machine = checkOut(text);
      machines.set(
        key,
        shard(machine, index, 2).then(() => machine),
      );
    }
    return machines.get(key);
  }

  each(test, [
    slow(['one version everywhere', 'one', 'one', undefined]),
    ['another version for a shard', 'two', 'one', /1.jsonl and the results file parts.2.jsonl/],
    slow(['another version for the merge', 'one', 'two', /1.jsonl and this checkout/]),
  ])('is compared as it was before, with %s', async (_, second, last, sides) => {
    const merging = checkOut(last);
    gather(await afterShard(1, 'one'), merging);
    gather(await afterShard(2, second), merging);
    const { code, stderr } = await merging.run(['--isolated-merge=parts']);

    expect([code, /db.txt differs between (.*)/.exec(stderr)?.[1]]).toEqual(
      sides ? [2, expect.stringMatching(sides)] : [0, undefined],
    );
  });

  test('may pass from shard to shard in any order, but not through a run that is not merged [slow]', async () => {
    const project = checkOut('');
    for (const index of [3, 2, 1]) await shard(project, index, 3);
    expect((await project.run(['--isolated-merge=parts'])).code).toBe(0);

    await shard(project, 1, 3);
    expect(await project.run(['--isolated-merge=parts'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('db.txt differs'),
    });
  });
});

test("shards must have imported one build even if the merge's checkout has none, but may generate modules of their own [slow]", async () => {
  const imports = `test('t', () => {
    require('fs').writeFileSync('generated.js', '// ' + __filename);
    require('./generated');
    require('./built');
  });`;
  const files = {
    '.gitignore': 'built.js\ngenerated.js',
    'a.test.js': imports,
    'b.test.js': imports,
  };
  const merging = createProject(files);
  const build = async (index, text) => {
    const machine = createProject({ ...files, 'built.js': text });
    await shard(machine, index, 2);
    gather(machine, merging);
    return merging.run(['--isolated-merge=parts']);
  };
  await build(1, '// One');

  expect(await build(2, '// Two')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('were made with different versions of built.js'),
  });
  expect((await build(2, '// One')).code).toBe(0);
});

test("another shard's old report is no difference, and code that changes during a shard is one [slow]", async () => {
  const project = createProject({
    'a.test.js':
      "test('a', () => { if (process.env.EDIT) require('fs').writeFileSync('lib.js', '// New'); });",
    'lib.js': '',
    'report-1.json': 'old',
    'report-2.json': 'old',
  });
  const runAll = async (env) => {
    for (const n of [1, 2]) {
      const flags = [
        `--shard=${n}/2`,
        `--isolated-results-output=parts/${n}`,
        '--json',
        `--outputFile=report-${n}.json`,
      ];
      await project.command(flags, { env });
    }
    return project.run(['--isolated-merge=parts']);
  };

  expect((await runAll({})).code).toBe(0);
  expect(await runAll({ EDIT: '1' })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('lib.js differs'),
  });
});
