import { EACH_MODE, expectParity, STAND_IN } from '../../support/differential';
import { createProject, jestVersion, KIT } from '../../support/project';
import { each, slow } from '../../support/slow';

const MARK = "const { isolated } = require('jest-isolated');";
const BABEL = { transform: undefined };
const TWO_MODES = [[], ['--isolated']];
const isNewest = /^30\.([5-9]|\d\d)/.test(jestVersion);

const statuses = (step) => step.files.flatMap((file) => file.tests.map((it) => it.status));

each(test, EACH_MODE)(
  'results, failure text, logs and locations are the same as in stock Jest, with %j',
  async (mode) => {
    const [stock] = await expectParity(
      {
        'a.test.js': `${MARK}
        console.log('loading');
        test('passes', () => { console.log('first'); });
        test('fails', isolated(() => { console.warn('second'); expect({ a: 1 }).toEqual({ a: 2 }); }));
        describe('block', isolated('g', () => {
          afterEach(() => { throw new Error('from a hook'); });
          test('twice', () => { console.error('third'); expect.assertions(1); });
          test.skip('skipped', () => {});
          test.todo('to do');
        }));
        test.each([1, 2])('row %s', isolated((n) => { expect(n).toBe(1); }));
        test.failing('should fail', isolated(() => {}));
        test.failing.each([1])('should fail %s', isolated(() => {}));
        test('times out', isolated(() => new Promise(() => {})), 20);
        test('asserts', () => { console.info('last'); require('assert').strictEqual(1, 2); });`,
        'after-all.test.js': `${MARK}
        describe('block', isolated(() => { afterAll(() => { throw new Error('late'); }); test('t', () => {}); }));`,
        'empty.test.js': '',
        'skipped.test.js': `${MARK} test.skip('t', isolated(() => {}));`,
        'syntax.test.js': 'test(;',
        'throws.test.js': "require('./missing');",
      },
      { config: { ...BABEL, testLocationInResults: true }, modes: [mode] },
    );

    expect(stock.counts).toMatchObject({
      numFailedTests: 7,
      numPassedTests: 3,
      numRuntimeErrorTestSuites: 4,
    });
    expect(Object.fromEntries(stock.logs)['<root>/a.test.js']).toHaveLength(5);
  },
);

test('-t, .only and --listTests select the same tests as in stock Jest, even with awkward titles [slow]', async () => {
  const steps = await expectParity(
    {
      'a.test.js': `${MARK}
        for (const title of ['', 'same', 'same', '日本語 ü', 'two\\nlines', '(a+)+$ [x]', '--flag']) {
          test(title, isolated(() => {}));
        }
        describe('', isolated(() => { test('same', () => {}); }));`,
      'only.test.js': `${MARK}
        test('unfocused', () => {});
        describe('g', isolated('g', () => { test.only('same focus', () => {}); test('no', () => {}); }));
        describe.only('h', isolated(() => { test('yes', () => {}); test.todo('todo'); }));
        describe.skip('i', isolated(() => { describe('j', () => { test('no', () => {}); }); }));`,
    },
    { modes: TWO_MODES, steps: [[], ['-t', 'same|\\(a\\+'], ['--listTests']] },
  );

  expect(steps.slice(0, 2).map((step) => step.counts.numPassedTests)).toEqual([10, 5]);
  expect(steps[2].listed).toHaveLength(2);
});

test('--randomize with --seed gives the same order as in stock Jest', async () => {
  const block = (name, mark) =>
    `describe('${name}', ${mark}(() => { test.each([1, 2, 3])('%s', (n) => { console.log('${name}', n); }); }));`;
  const [stock] = await expectParity(
    {
      'a.test.js': `${MARK} ${block('a', '')} ${block('b', 'isolated')} ${block('c', '')}`,
      'b.test.js': "test('b', () => {});",
    },
    { modes: TWO_MODES, steps: [['--randomize', '--seed=7']] },
  );

  const names = stock.files[0].tests.map((it) => it.fullName);
  expect(names).not.toEqual(names.toSorted());
});

test('--onlyFailures and --findRelatedTests select the same files as in stock Jest [slow]', async () => {
  const steps = await expectParity(
    {
      'lib.js': '',
      'a.test.js': `${MARK} test('fails', isolated(() => { throw new Error('no'); }));`,
      'b.test.js': `${MARK} require('./lib'); test('passes', isolated(() => {}));`,
    },
    { modes: [[]], steps: [[], ['--onlyFailures'], ['--findRelatedTests', 'lib.js']] },
  );

  expect(steps.map(statuses)).toEqual([['failed', 'passed'], ['failed'], ['passed']]);
});

(isNewest ? test : test.skip)(
  '--collectTests reports the same tests as in stock Jest [slow]',
  async () => {
    const [stock] = await expectParity(
      { 'a.test.js': `${MARK} test('a', isolated(() => { throw 1; })); test.skip('b', () => {});` },
      { modes: TWO_MODES, steps: [['--collectTests']] },
    );

    expect(statuses(stock)).toEqual(['passed', 'pending']);
  },
);

test('jest.retryTimes and jest.setTimeout work as in stock Jest [slow]', async () => {
  const [stock] = await expectParity(
    {
      'a.test.js': `${MARK}
        jest.retryTimes(2, { logErrorsBeforeRetry: true });
        let tries = 0;
        test('third time', isolated(() => { expect(++tries).toBe(3); }));
        test('never', isolated(() => { throw new Error('no'); }));`,
      'b.test.js': `${MARK} jest.setTimeout(30); test('slow', isolated(() => new Promise(() => {})));`,
    },
    { modes: TWO_MODES },
  );

  expect(stock.files[0].tests.map((it) => it.invocations)).toEqual([3, 3]);
});

test('thrown values of every kind are reported as in stock Jest [slow]', async () => {
  const [stock] = await expectParity(
    {
      'a.test.js': `${MARK}
        test.each([[null], [undefined], ['text'], [{ a: 1 }], [Symbol('s')]])('%#', isolated((value) => { throw value; }));
        test('cause', isolated(() => { throw new Error('outer', { cause: new TypeError('inner') }); }));
        test('aggregate', isolated(() => { throw new AggregateError([new Error('one'), new Error('two')], 'all'); }));`,
      'b.test.js': "throw new Error('outer', { cause: new TypeError('inner') });",
      'c.test.js': "throw 'text';",
    },
    { modes: TWO_MODES },
  );

  expect(stock.files[0].message).toContain('inner');
});

test("failures with values that JSON cannot hold are still reported, and a test's process.exitCode fails nothing [slow]", async () => {
  const project = createProject({
    'values.test.js': `${KIT}
      const cases = {
        bigint: () => expect(1n).toBe(2n),
        thrownBigint: () => { throw 5n; },
        cycle: () => { const a = {}; a.a = a; throw Object.assign(new Error('cyclic'), { a }); },
        getter: () => { throw Object.defineProperty(new Error('guarded'), 'x', { enumerable: true, get() { throw 1; } }); },
      };
      for (const [name, body] of Object.entries(cases)) { test(name, body); test(name, isolated(body)); }`,
    'code.test.js': `${KIT}
      test('plain', () => { process.exitCode = 3; });
      test('marked', isolated(() => { process.exitCode = 3; }));`,
  });

  const run = await project.run(['values']);
  expect(run.all.map((it) => it.failureMessages[0])).toEqual(
    ['2n', '5n', 'cyclic', 'guarded'].flatMap((words) =>
      Array(2).fill(expect.stringContaining(words)),
    ),
  );
  expect((await project.run(['code'])).code).toBe(0);
  expect((await project.run(['code', '-i'])).code).toBe(0);
});

each(describe, ['babel', slow('v8')])('coverage from %s', (provider) => {
  each(test, EACH_MODE)(
    'has the same gaps and threshold verdicts as in stock Jest, with %j',
    async (mode) => {
      const [stock] = await expectParity(
        {
          'lib.js': `
          exports.sign = (n) => {
            if (n < 0) {
              return 'negative';
            }
            if (n === 0) {
              return 'zero';
            }
            return 'positive';
          };
          exports.lazy = () => require('./lazy');
          exports.unused = () => {
            return 1;
          };`,
          'lazy.js': 'module.exports = 1;',
          'untested.js': 'module.exports = () => 1;',
          'a.test.js': `${MARK} const { sign, lazy } = require('./lib');
          test('negative', () => { sign(-1); });
          test('positive', isolated(() => { sign(1); }));
          test('lazy', isolated('g', () => { lazy(); }));`,
        },
        {
          config: {
            ...BABEL,
            coverageProvider: provider,
            collectCoverageFrom: ['{lib,lazy,untested}.js'],
            coverageReporters: ['text-summary'],
            coverageThreshold: { global: { lines: 100, functions: 100 } },
          },
          modes: [mode],
          steps: [['--coverage']],
        },
      );

      expect(stock.coverage['<root>/lib.js'].functions).toHaveLength(1);
      expect(stock.coverage['<root>/lazy.js'].statements).toEqual([]);
      expect(stock.thresholds).toHaveLength(2);
    },
  );
});

test("failure messages have stock Jest's colours, under FORCE_COLOR and under --colors [slow]", async () => {
  const files = { 'a.test.js': `${MARK} test('fails', isolated(() => { expect(1).toBe(2); }));` };
  const [stock] = await expectParity(files, { modes: [[]], env: { FORCE_COLOR: '1' } });
  const byFlag = await createProject(files).run(['--colors']);

  expect(stock.files[0].message).toContain('Received: \u001b[31m1');
  expect(byFlag.files[0].message).toBe(stock.files[0].message);
});

test('logs are printed once and as in stock Jest, under --verbose, without it and under --silent [slow]', async () => {
  const files = {
    'a.test.js': `${MARK} console.log('top');
      test('plain', () => { console.log('one'); });
      test('marked', isolated(() => { console.error('two'); }));`,
  };
  const withoutTimes = ({ stdout, stderr }) =>
    [stdout, stderr].map((it) => it.replace(/ \(.* m?s\)|Time:.*/g, ''));
  for (const flag of ['--verbose', '--verbose=false', '--silent']) {
    const stock = createProject({ ...files, ...STAND_IN });
    const expected = withoutTimes(await stock.command([flag], { program: 'jest' }));
    expect(withoutTimes(await createProject(files).command([flag, '-w1']))).toEqual(expected);
  }
});
