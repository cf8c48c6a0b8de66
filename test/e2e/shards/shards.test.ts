import fs from 'node:fs';
import { byProcess, createProject, KIT, texts } from '../../support/project';

const file = (name, mark = '') => [
  `${name}.test.js`,
  `${KIT} test('${name}', ${mark}(() => note('${name}')));`,
];
const FILES = Object.fromEntries(
  [...'abcdef'].map((name) => file(name, 'ad'.includes(name) ? "isolated('db')" : '')),
);
const SHARDS = ['--shard=1/3', '--shard=2/3', '--shard=3/3'];

test('shards write timings that merge, and together equal one whole run [slow]', async () => {
  const project = createProject(FILES);
  for (const [index, shard] of SHARDS.entries()) {
    await project.run([shard, `--isolated-timings-output=parts/${index}.json`]);
  }
  const merge = await project.command([
    'timings',
    'parts/0.json',
    'parts/1.json',
    'parts/2.json',
    '--output=timings.json',
  ]);
  const timings = JSON.parse(project.read('timings.json'));
  expect(merge.code).toBe(0);
  expect(Object.keys(timings.files)).toEqual(Object.keys(FILES));
  expect(timings).toMatchObject({
    version: 1,
    files: { 'a.test.js': { duration: expect.any(Number), groups: ['db'] } },
  });

  timings.files['b.test.js'].duration = 1e6;
  project.write({ 'timings.json': JSON.stringify(timings), ...Object.fromEntries([file('new')]) });
  fs.rmSync(project.file('f.test.js'));
  const runs = [];
  // Each shard has its own cache, as on separate machines.
  for (const [index, shard] of SHARDS.entries()) {
    runs.push(
      await project.run([
        shard,
        '--isolated-timings=timings.json',
        `--cacheDirectory=cache-${index}`,
      ]),
    );
  }
  const whole = await project.run();

  expect(runs.flatMap(texts).sort()).toEqual(texts(whole).sort());
  expect(Object.assign({}, ...runs.map((run) => run.statuses))).toEqual(whole.statuses);
  expect(texts(runs[0])).toEqual(['b']);
  expect(runs.flatMap(byProcess)).toContainEqual(['a', 'd']);
});

test('a malformed or missing timings file stops the run, and is named', async () => {
  const project = createProject({
    ...FILES,
    'bad.json': '{ "version": 1, "files": { "a.test.js": { "duration": "slow" } } }',
  });

  const malformed = await project.run([SHARDS[0], '--isolated-timings=bad.json']);
  expect(malformed.stderr).toMatch(
    /"a\.test\.js" in the timings file .*bad\.json must be an object with a "duration"/,
  );
  const missing = await project.run([SHARDS[0], '--isolated-timings=none.json']);
  expect(missing.stderr).toMatch(/Cannot read .*none\.json/);
  expect([malformed.code, malformed.notes, missing.code, missing.notes]).toEqual([1, [], 1, []]);
});

test('the sequencer shuffles files by the seed, from the command or from the config [slow]', async () => {
  const files = Object.fromEntries([...'abcdef'].map((name) => file(name)));
  const project = createProject(files);
  const configured = createProject(files, { config: { testSequencer: 'jest-isolated/sequencer' } });
  const order = async (it, seed, options = {}) =>
    texts(await it.run(['--randomize', `--seed=${seed}`, '-w1'], options)).join('');

  const first = await order(project, 1);
  expect(await order(project, 1)).toBe(first);
  expect(await order(configured, 1, { program: 'jest' })).toBe(first);
  expect(await order(project, 2)).not.toBe(first);
});

test("the command keeps the user's own sequencer, and its order", async () => {
  const run = await createProject(
    {
      ...Object.fromEntries([...'abc'].map((name) => file(name))),
      'reverse.js':
        'module.exports = class { sort(tests) { return tests.sort((a, b) => b.path.localeCompare(a.path)); } cacheResults() {} };',
    },
    { config: { testSequencer: './reverse.js' } },
  ).run(['-w1']);

  expect(texts(run)).toEqual(['c', 'b', 'a']);
});

test("plain jest without the package's sequencer warns that the timings were not used", async () => {
  const project = createProject(
    { 'a.test.js': "test('t', () => {});", 'timings.json': '{ "version": 1, "files": {} }' },
    { config: { runner: 'jest-isolated/runner' }, settings: { timings: 'timings.json' } },
  );
  const WARNING = "The timings were not used. Add testSequencer: 'jest-isolated/sequencer'";

  expect((await project.run(['--shard=1/1'], { program: 'jest' })).stderr).toContain(WARNING);
  expect((await project.run(['--shard=1/1'])).stderr).not.toContain(WARNING);
});
