import { JUNIT, readJunit } from '../../support/junit';
import { createProject, KIT, occurrences, texts } from '../../support/project';
import { CANCEL, needs } from '../../support/system';

const ATTEMPT = 'const attempt = Number(process.env.JEST_ISOLATED_ATTEMPT);';

describe('--isolated-repeat', () => {
  test('runs each group so many times, side by side, and gives each test one result', async () => {
    const project = createProject(
      {
        'a.test.js': `${KIT} ${ATTEMPT} jest.retryTimes(3);
          test('steady', async () => { note('steady', { attempt }); await until('steady', 2); expect(1).toMatchSnapshot(); }, 60000);
          test('flaky', isolated({ group: 'g', retries: 2 }, () => {
            note('flaky');
            if (attempt === 5) { console.log(process.pid); process.exit(1); }
            if (attempt % 2 === 0) throw new Error('even');
          }));
          test.skip('skipped', () => {});`,
      },
      { config: JUNIT },
    );
    const run = await project.run(['--isolated-repeat=6', '-w3']);
    const steady = run.notes.filter(({ text }) => text === 'steady');

    expect(run.statuses).toEqual({ steady: 'passed', flaky: 'failed', skipped: 'pending' });
    expect(steady.map(({ attempt }) => attempt).sort()).toEqual([1, 2, 3, 4, 5, 6]);
    expect([run.notes.length, new Set(run.notes.map(({ pid }) => pid)).size]).toEqual([12, 12]);
    expect(run.all[1].failureMessages).toHaveLength(2);
    for (const words of ['Error: even', 'exited with code 1', 'failed 4 of 6']) {
      expect(occurrences(readJunit(project.read('junit.xml')).flaky, words)).toBe(1);
    }
    expect([run.code, run.json.numTotalTests, run.json.snapshot.added]).toEqual([1, 3, 1]);
  });

  test('respects locks and --isolated=file, and adds up the coverage of all repetitions [slow]', async () => {
    const run = await createProject({
      'lib.js': 'module.exports = (n) => {\n if (n === 3) return 1;\n return 2;\n};',
      'a.test.js': `${KIT} ${ATTEMPT} isolated.block({ locks: ['db'] });
        test('t', async () => { note('in'); require('./lib')(attempt); await sleep(200); note('out'); });`,
      'b.test.js': "let runs = 0; test.each([1, 2])('%s', (n) => { expect(++runs).toBe(n); });",
    }).run([
      '--isolated-repeat=3',
      '--isolated=file',
      '--coverage',
      '--collectCoverageFrom=lib.js',
    ]);

    expect(texts(run)).toEqual(['in', 'out', 'in', 'out', 'in', 'out']);
    expect(Object.values((Object.values(run.json.coverageMap)[0] as { s: object }).s)).toEqual([
      3, 3, 1, 2,
    ]);
    expect(run.json.numPassedTests).toBe(3);
  });

  test('stops at the first failure under --bail [slow]', async () => {
    const run = await createProject({
      'a.test.js': `${KIT} ${ATTEMPT} test('t', () => { note('ran'); expect(attempt).not.toBe(2); });`,
    }).run(['--isolated-repeat=1000000', '--bail', '-w1']);

    expect([run.code, texts(run)]).toEqual([1, ['ran', 'ran']]);
    expect(run.failures.t).toContain('failed 1 of 2');
  });

  test('passes no test, and writes no snapshot, before the last repetition', async () => {
    const source = (third) => `${KIT} ${ATTEMPT}
      if (attempt === 3) { ${third} }
      describe('g', () => { isolated.block();
        test('steady', () => { expect(1).toMatchSnapshot(); });
        test('flaky', () => { expect(attempt).not.toBe(3); });
      });`;
    const args = ['--isolated-repeat=20', '-w1'];
    const bailing = createProject({ 'a.test.js': source('') });
    const bailed = await bailing.run([...args, '--bail']);

    expect(bailed.statuses).toEqual({ 'g steady': 'pending', 'g flaky': 'failed' });
    expect(bailing.has('__snapshots__')).toBe(false);

    const project = createProject(
      { 'a.test.js': source("note('loading'); for (;;);") },
      { config: JUNIT },
    );
    const { child, done } = project.start(args);
    await project.waitForNote('loading');
    child.kill(CANCEL);

    expect((await done).statuses).toEqual({ 'g steady': 'failed', 'g flaky': 'failed' });
    expect(readJunit(project.read('junit.xml')).steady).toMatch(
      new RegExp(`${CANCEL} after .* 2 of 20`),
    );
    expect(project.has('__snapshots__')).toBe(false);
  });

  test('writes no snapshot that differs between repetitions', async () => {
    const project = createProject({
      'a.test.js': `${ATTEMPT} test('t', () => { expect(attempt).toMatchSnapshot(); });`,
    });
    const run = await project.run(['--isolated-repeat=2']);

    expect([run.code, project.has('__snapshots__')]).toEqual([1, false]);
    expect(run.files[0].message).toContain('different values for the same snapshot');
  });

  needs("util-linux's script")(
    'shows its progress on a terminal, and only there [slow]',
    async () => {
      const project = createProject({ 'a.test.js': "test('t', () => {});" });
      const shell = ['sh', '-c', 'exec script -qec "$*" /dev/null', 'sh'];

      expect((await project.run(['--isolated-repeat=3'], { shell })).stdout).toMatch(
        /Repetitions: \d of 3 done, 0 failed/,
      );
      expect((await project.run(['--isolated-repeat=2'])).stderr).not.toContain('Repetitions');
    },
  );

  test.each([
    [['--isolated-repeat=0'], 'must be a whole number, 1 or more'],
    [['--isolated-repeat=2', '--no-isolation'], 'needs fresh processes'],
  ])('stops the run before any test when it is given as %j', async (args, words) => {
    const run = await createProject({ 'a.test.js': `${KIT} test('t', () => note('ran'));` }).run(
      args,
    );

    expect([run.code > 0, run.stderr, run.notes]).toEqual([
      true,
      expect.stringContaining(words),
      [],
    ]);
  });
});

describe('a test that passes only on a retry', () => {
  const FILES = {
    'a.test.js': `${KIT} ${ATTEMPT} isolated.block({ retries: 2 });
      test('steady', () => {});
      test('by the group', () => { if (attempt < 3) throw new Error('attempt ' + attempt); });`,
    'b.test.js': `jest.retryTimes(1); let calls = 0;
      test('by Jest', () => { if (++calls === 1) throw new Error('first call'); });`,
  };

  test('is listed as the run ends [slow]', async () => {
    const run = await createProject(FILES).run();

    expect(run.stderr).toContain(
      '2 flaky tests passed only on a retry:\n  a.test.js › by the group\n  b.test.js › by Jest\n',
    );
    expect(run.code).toBe(0);
  });

  test.each(['babel', 'v8'])(
    'has the coverage that jest.retryTimes gives in stock Jest, from %s [slow]',
    async (provider) => {
      const body = "() => expect(require('./lib')(count('tried'), note('tried'))).toBe('up')";
      const lib =
        "module.exports = (n) => {\n  if (n === 0) {\n    return 'down';\n  }\n  return 'up';\n};";
      const hitsOf = async (source, options = {}) => {
        const project = createProject({ 'lib.js': lib, 'a.test.js': `${KIT} ${source}` });
        const args = [
          '--coverage',
          '--collectCoverageFrom=lib.js',
          `--coverageProvider=${provider}`,
        ];
        const run = await project.run(args, options);
        expect([run.code, texts(run)]).toEqual([0, ['tried', 'tried']]);
        return Object.values((Object.values(run.json.coverageMap)[0] as { s: object }).s).map(
          Boolean,
        );
      };
      const stock = await hitsOf(`jest.retryTimes(1); test('t', ${body});`, { program: 'jest' });

      expect(new Set(stock)).toEqual(new Set([true]));
      expect(await hitsOf(`test('t', isolated({ retries: 1 }, ${body}));`)).toEqual(stock);
    },
  );

  test('fails under --isolated-flaky=fail, and shows its earlier failures', async () => {
    const project = createProject(FILES, { config: JUNIT });
    const run = await project.run(['--isolated-flaky=fail']);

    expect(readJunit(project.read('junit.xml'))).toEqual({
      steady: null,
      'by the group': expect.stringMatching(/attempt 1[^]*attempt 2[^]*is flaky/),
      'by Jest': expect.stringContaining('first call'),
    });
    expect([run.code, run.json.numFailedTests]).toEqual([1, 2]);
  });
});
