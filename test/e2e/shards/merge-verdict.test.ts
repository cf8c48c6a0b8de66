import fs from 'node:fs';
import path from 'node:path';
import { summarize } from '../../support/differential';
import { JUNIT, readJunit } from '../../support/junit';
import { nonEmpty } from '../../support/non-empty';
import { createProject, KIT } from '../../support/project';
import {
  checkOut,
  FAILED,
  job,
  merge,
  PASSED,
  refusal,
  reports,
  shards,
} from '../../support/shards';
import { each, slow } from '../../support/slow';
import { needs } from '../../support/system';

describe('with a test that has failed in a shard,', () => {
  let project;
  beforeAll(async () => {
    project = createProject(
      {
        'a.test.js': "test('a', () => expect(1).toBe(2));",
        'forgive.js': 'module.exports = (results) => ({ ...results, success: true });',
        'none.js': 'module.exports = () => ({ filtered: [] });',
      },
      { config: JUNIT },
    );
    await job(project, 'part');
  });

  test.each([
    '--onlyChanged --forceExit --bail -u',
    '--lastCommit --testFailureExitCode=0',
    '--testFailureExitCode=256',
    '--onlyFailures --no-cache --passWithNoTests --testResultsProcessor=./forgive.js',
  ])('every report of the merge fails under %s', async (flags) => {
    expect(reports(project, await merge(project, 'part.jsonl', flags.split(' ')))).toEqual(FAILED);
  });

  test.each([
    ['--passWithNoTests --findRelatedTests none.js', /has a.test.js, which Jest does not select/],
    ['--passWithNoTests --filter=<rootDir>/none.js', /has a.test.js, which Jest does not select/],
    ['--listTests', /cannot run with --listTests/],
  ])('the merge is refused under %s', async (flags, message) => {
    expect(await merge(project, 'part.jsonl', flags.split(' '))).toMatchObject(refusal(message));
  });
});

test('a shard that passes under --forceExit writes a complete results file, whose logs a verbose merge shows [slow]', async () => {
  const project = createProject(
    { 'a.test.js': "test('a', () => console.log(6 * 7 + ' logged'));" },
    { config: JUNIT },
  );
  await job(project, 'part', ['--forceExit', '--verbose=false', '-t=a']);
  const run = await merge(project, 'part.jsonl', ['--verbose']);

  expect(reports(project, run)).toEqual(PASSED);
  expect((run.stdout + run.stderr).match(/42 logged|matching "a"/g)).toEqual([
    '42 logged',
    'matching "a"',
  ]);
});

needs('a POSIX shell').each([0, 3])(
  'a results file that is written to a pipe is complete, and carries the exit code %d [slow]',
  async (code) => {
    const project = createProject({
      'a.test.js': "test('a', () => {});",
      'code.js': `module.exports = () => void process.on('exit', () => (process.exitCode = ${code}));`,
    });
    const shell = ['sh', '-c', '"$@" | cat >part.jsonl', 'sh'];
    await project.command(['--isolated-results-output=/dev/stdout', '--globalTeardown=./code.js'], {
      shell,
    });

    expect(await merge(project, 'part.jsonl')).toMatchObject({ code, statuses: { a: 'passed' } });
  },
);

test.each([
  [
    ['--isolated-results-output', 'a.test.js'],
    /would overwrite a.test.js, which is no results file/,
  ],
  [
    ['--isolated-timings-output', 'a.test.js'],
    /would overwrite a.test.js, which is no timings file/,
  ],
  [['--isolated-results-output=a.test.js/part'], /^jest-isolated: Cannot write the results file/],
])('the output path in %j is refused, and overwrites no test file', async (args, message) => {
  const project = createProject({ 'a.test.js': "test('a', () => {});" });

  expect(await project.run(args)).toMatchObject(refusal(message));
  expect(project.read('a.test.js')).toBe("test('a', () => {});");
});

test('the timings command refuses an --output that would overwrite a test file', async () => {
  const project = createProject({
    'a.test.js': "test('a', () => {});",
    'timings.json': '{"version":1,"files":{}}',
  });
  const run = await project.command(['timings', 'timings.json', '--output=a.test.js']);

  expect([run.code, run.stderr]).toEqual([
    2,
    expect.stringMatching(/--output would overwrite a.test.js/),
  ]);
  expect(project.read('a.test.js')).toBe("test('a', () => {});");
});

needs('symbolic links')(
  'output paths that are symbolic links stay links, and a circular link does not stop the merge [slow]',
  async () => {
    const project = createProject({
      'a.test.js': "test('a', () => {});",
      'parts/1.jsonl': '',
      'timings.json': '{}\n',
    });
    const links = {
      part: 'parts/1.jsonl',
      timings: 'timings.json',
      'parts/latest': '.',
      'parts/self': 'self',
    };
    for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, project.file(name));
    await project.run(['--isolated-results-output=part', '--isolated-timings-output=timings']);

    expect(Object.keys(links).map((name) => fs.readlinkSync(project.file(name)))).toEqual(
      Object.values(links),
    );
    expect(project.read('timings.json')).toContain('"a.test.js"');
    expect(await merge(project, 'parts')).toMatchObject({ code: 0, statuses: { a: 'passed' } });
  },
);

describe('a shard that fails outside its tests', () => {
  const FILES = {
    'a.test.js': "test('a', () => {});",
    'throws.js': "module.exports = () => { throw new Error('leftovers'); };",
    'code.js': "module.exports = () => void process.on('exit', () => (process.exitCode = 3));",
    'reporter.js': "module.exports = class { getLastError() { return new Error('no'); } };",
  };

  each(test, [
    slow(['--globalTeardown=./throws.js', 1, 'globalTeardown']),
    ['--globalTeardown=./code.js', 3, 'process.exitCode'],
    slow(['--reporters=./reporter.js', 1, 'A reporter']),
  ])(
    'through %s fails every report of the merge, even under --forceExit',
    async (flag, code, cause) => {
      const project = createProject(FILES, { config: JUNIT });
      const shard = await job(project, 'part', [flag]);
      const run = await merge(project, 'part.jsonl', ['--forceExit']);

      expect([shard.code, reports(project, run)]).toEqual([code, { ...FAILED, code }]);
      expect(Object.values(readJunit(project.read('junit.xml')))).toEqual([
        null,
        expect.stringContaining(cause),
        expect.stringContaining('The run failed although no test did.'),
      ]);
      expect([run.statuses, run.files[0].message]).toEqual([
        { a: 'passed' },
        expect.stringContaining('Shard 1/1 failed outside its tests'),
      ]);
    },
  );
});

test('the shards decide whether obsolete snapshots fail, and a merge deletes none [slow]', async () => {
  const snapshot = (key) =>
    `// Jest Snapshot v1, https://jestjs.io/docs/snapshot-testing\n\nexports[\`${key} 1\`] = \`1\`;\n`;
  const orphan = '__snapshots__/gone.test.js.snap';
  const project = createProject(
    { 'a.test.js': "test('a', () => {});", [orphan]: snapshot('gone') },
    { config: JUNIT },
  );
  const updating = checkOut(project);
  const stock = await project.run([], { program: 'jest' });
  await job(project, 'plain');
  await job(updating, project.file('updated'), ['-u']);
  const plain = await merge(project, 'plain.jsonl', ['-u']);

  expect(reports(project, plain)).toEqual(stock.code === 0 ? PASSED : FAILED);
  expect(plain.stderr).toContain('1 snapshot file obsolete');
  expect(reports(project, await merge(project, 'updated.jsonl'))).toEqual(PASSED);
  expect(project.has(orphan)).toBe(true);
});

describe('with flaky tests and a slow one in the shards, [slow]', () => {
  let project;
  let before;
  const LIST =
    '2 flaky tests passed only on a retry:\n  a.test.js › block › by Jest\n  b.test.js › by group\n';
  beforeAll(async () => {
    const sharded = createProject(
      {
        // The merge may have other settings only in a file that is not compared.
        '.gitignore': 'package.json',
        'a.test.js': `jest.retryTimes(1); let runs = 0;
          describe('block', () => { test('by Jest', () => expect(++runs).toBe(2)); });
          test('slow', (done) => void setTimeout(done, 1500));`,
        'b.test.js': `${KIT} const fs = require('fs');
          test('steady', isolated('db', () => {}));
          test('by group', isolated('db', () => {
            if (fs.existsSync('tried')) return;
            fs.writeFileSync('tried', '');
            throw new Error('first attempt');
          }));`,
      },
      { config: JUNIT },
    );
    before = Date.now();
    await shards(sharded, 'parts/', 2, ['--isolated-retries=1']);
    project = checkOut(sharded);
  });

  test("a merge lists the flaky tests, passes, and reports the shards' time", async () => {
    const run = await merge(project, 'parts');
    const ends = [1, 2].map((it) =>
      JSON.parse(project.read(`parts/${it}.jsonl`).trim().split('\n').at(-1)),
    );
    const longest = Math.max(...ends.map(({ time }) => time.duration)) / 1000;

    expect(reports(project, run)).toEqual(PASSED);
    expect(run.stderr).toContain(LIST);
    expect(longest).toBeGreaterThan(1.5);
    expect(Number(/^Time: +([\d.]+) s/m.exec(run.stderr)[1])).toBeGreaterThanOrEqual(longest);
    const [, inJunit] = /<testsuites .*time="(.*?)"/.exec(project.read('junit.xml'));
    expect(Number(inJunit)).toBeGreaterThanOrEqual(longest);
    expect(run.json.startTime).toBeGreaterThan(before);
    for (const { startTime } of nonEmpty(run.files))
      expect(run.json.startTime).toBeLessThan(startTime);
  });

  test.each([
    ['flag', ['--isolated-flaky=fail'], {}],
    ['setting', [], { 'jest-isolated': { flaky: 'fail' } }],
  ])(
    'a merge whose %s sets flaky to fail shows the flaky tests as failed, with their earlier failures',
    async (_, flags, more) => {
      const strict = checkOut(project);
      strict.write({
        'package.json': JSON.stringify({ ...JSON.parse(project.read('package.json')), ...more }),
      });
      const run = await merge(strict, 'parts', flags);

      expect(reports(strict, run)).toEqual(FAILED);
      expect(run.stderr).toContain(LIST);
      expect(run.stderr).toContain('Tests:       2 failed, 2 passed, 4 total');
      expect(run.failures['block by Jest']).toMatch(/Received: 1[^]*This test is flaky/);
      expect(run.failures['by group']).toContain(strict.file('b.test.js'));
      expect(run.files[1].message).toMatch(/● by group[^]*first attempt/);
    },
  );
});

test("a shard in Jest's own process stores a flaky test whose error JSON cannot hold [slow]", async () => {
  const project = createProject({
    'a.test.js': `jest.retryTimes(1); let runs = 0;
      test('t', () => {
        const error = Object.assign(new Error('first call'), { size: 1n });
        if (++runs === 1) throw Object.assign(error, { self: error });
      });`,
  });
  const shard = await project.run(['--isolated-results-output=part.jsonl', '--runInBand']);
  const run = await merge(project, 'part.jsonl', ['--isolated-flaky=fail']);

  expect([shard.code, run.code]).toEqual([0, 1]);
  expect(run.failures.t).toMatch(/first call[^]*This test is flaky/);
});

test('results files of version 2 merge, are checked against the checkout, and can be rerun', async () => {
  const fixture = path.join(__dirname, '../../fixtures/results-version-2');
  const files = JSON.parse(
    fs.readFileSync(path.join(fixture, '../results-version-1/project.json'), 'utf8'),
  );
  const project = createProject(files, { config: JUNIT });
  const run = await merge(project, fixture, ['--isolated-flaky=fail']);

  expect(reports(project, run)).toEqual(FAILED);
  expect(run.statuses).toEqual({
    throws: 'failed',
    flaky: 'failed',
    slow: 'passed',
    covers: 'passed',
  });
  expect(summarize(run, project).thresholds).toEqual([expect.stringContaining('66.66%')]);
  project.write({ 'lib.js': '' });
  expect(await merge(project, fixture)).toMatchObject(refusal(/another version of lib.js/));
  expect((await project.run([`--isolated-rerun=${fixture}`])).statuses).toEqual({
    throws: 'failed',
  });
});

describe('results files of version 1', () => {
  const fixture = path.join(__dirname, '../../fixtures/results-version-1');
  const create = () =>
    createProject(JSON.parse(fs.readFileSync(path.join(fixture, 'project.json'), 'utf8')), {
      config: JUNIT,
    });

  test('merge with their paths, coverage options, flaky tests and time', async () => {
    const project = create();
    const run = await merge(project, fixture, ['--isolated-flaky=fail']);

    expect(reports(project, run)).toEqual(FAILED);
    expect(run.statuses).toEqual({
      throws: 'failed',
      flaky: 'failed',
      slow: 'passed',
      covers: 'passed',
    });
    expect(run.all[0].failureDetails).toEqual([
      { path: project.file('fails.test.js'), request: { url: project.file('lib.js') } },
    ]);
    expect(project.read('results.out')).not.toContain('\\u0000');
    expect(Object.keys(run.json.coverageMap)).toEqual([project.file('lib.js')]);
    expect(summarize(run, project).thresholds).toEqual([expect.stringContaining('66.66%')]);
    expect(run.json.startTime).toBe(1798131101253);
    expect(Number(/^Time: +([\d.]+) s/m.exec(run.stderr)[1])).toBeGreaterThanOrEqual(2.55);
  });

  test('are refused if --onlyChanged selects none of their files here', async () => {
    expect(await merge(create(), fixture, ['--onlyChanged'])).toMatchObject(
      refusal(/which Jest does not select here/),
    );
  });
});
