import { createProject, KIT } from '../../support/project';
import { shareRun } from '../../support/shared-run';
import { has } from '../../support/system';

const HEAD = `${KIT} const { expectExit } = require('jest-isolated');`;
const PATIENT = { settings: { leakTimeout: '20s' } };
const SWALLOW = "process.on('uncaughtException', () => {}).on('unhandledRejection', () => {});";

/**
 * Gives the source of two tests. The first leaves work that runs `late` once the second has run
 * `second`.
 */
const afterGate = (
  late,
  second,
) => `let open; const gate = new Promise((resolve) => (open = resolve));
  test('first', () => { gate.then(() => { ${late} }); });
  test('second', async () => { ${second} open(); await sleep(200); });`;

const statusesByFile = (run) =>
  run.files.map((it) => it.assertionResults.map(({ status }) => status));

test("an earlier test's error fails that test, whatever handlers the running test has", async () => {
  const ways = [
    "throw new Error('lost');",
    "setTimeout(() => { throw new Error('lost'); });",
    "queueMicrotask(() => { throw new Error('lost'); });",
    "require('fs').promises.readFile('lost');",
  ];
  const files = ways.map((late, place) => [`${place}.test.js`, KIT + afterGate(late, SWALLOW)]);
  const run = await createProject(Object.fromEntries(files)).run(['--isolated=file']);

  expect(statusesByFile(run)).toEqual(ways.map(() => ['failed', 'passed']));
});

test('an error of the top level or of beforeAll reaches no handler of a test, and a warning says so', async () => {
  const run = await createProject({
    'a.test.js': `${KIT} isolated.block(); let open;
      beforeAll(() => { new Promise((resolve) => (open = resolve)).then(() => { throw new Error('shared'); }); });
      test('t', async () => { ${SWALLOW} open(); await sleep(50); });`,
  }).run();

  expect([run.code, run.files[0].message]).toEqual([1, expect.stringContaining('shared')]);
  expect(run.stderr).toContain("Only a test's own errors reach its handlers");
});

const inOneRun = shareRun();

inOneRun(
  "the handlers of concurrent and generator tests get only their own test's errors, and never a failed expect",
  {
    'a.test.js': `${KIT} isolated.block();
      const throwSoon = (text) => setTimeout(() => { throw new Error(text); }, 10);
      const heard = () => new Promise((resolve) => process.on('uncaughtException', resolve));
      describe('together', () => {
        test.concurrent('handles', async () => { const error = heard(); await sleep(100); throwSoon('mine'); expect((await error).message).toBe('mine'); });
        test.concurrent('throws', async () => { throwSoon('unhandled'); await sleep(200); });
      });
      test('generator', function* () { yield sleep(1); throwSoon('mine'); yield heard(); });
      test('expect', async () => { ${SWALLOW} expect(Promise.resolve()).rejects.toThrow(); await sleep(50); });`,
  },
  (run) => {
    expect(run.failures).toEqual({
      'together handles': '',
      'together throws': expect.stringContaining('unhandled'),
      generator: '',
      expect: expect.stringContaining('resolved instead of rejected'),
    });
  },
);

inOneRun(
  "neither an error nor an exit of an earlier test's work meets expectExit",
  {
    'abort.test.js': `/** @jest-isolated */ ${HEAD} ${afterGate('segfault();', "expectExit({ signal: 'SIGSEGV' });")}`,
    'error.test.js': `/** @jest-isolated */ ${HEAD} ${afterGate("throw new Error('lost');", 'expectExit({ code: 1 });')}`,
    'exit.test.js': `/** @jest-isolated */ ${HEAD} ${afterGate('process.exit(1);', 'expectExit({ code: 1 });')}`,
  },
  (run) => {
    expect(statusesByFile(run)).toEqual([
      ['passed', 'failed'],
      ['failed', 'failed'],
      ['passed', 'failed'],
    ]);
    expect(run.files[2].message).toContain('ended by work that an earlier test started');
  },
);

test("a test that is meant to end the process cuts off no earlier test's late failure", async () => {
  const first = "test('first', () => { expect(sleep(50, 1)).resolves.toBe(2); });";
  const run = await createProject(
    {
      'exit.cjs':
        "module.exports = () => { require('jest-isolated').expectExit(); process.exit(); };",
      'a.test.js': `${HEAD} isolated.block(); ${first} test('second', () => { expectExit(); process.exit(); });`,
      'b.test.js': `${KIT} const exit = require('./exit.cjs'); isolated.block(); ${first} test('second', exit);`,
      'c.test.js': `${KIT} isolated.block(); ${first} test.failing('second', () => process.exit());`,
      'd.test.js': `${KIT} test('first', () => { Promise.reject(new Error('lost')); }); test.failing('second', () => process.exit());`,
    },
    PATIENT,
  ).run();

  expect(statusesByFile(run).slice(0, 3)).toEqual(Array(3).fill(['failed', 'passed']));
  expect([run.files[3].status, run.files[3].message]).toEqual([
    'failed',
    expect.stringContaining('lost'),
  ]);
});

test('an expected exit cuts off no late failure of a hook or of the top level [slow]', async () => {
  const late = 'expect(sleep(50, 1)).resolves.toBe(2);';
  const exits = "test('exits', () => { expectExit(); process.exit(); });";
  const run = await createProject(
    {
      'hook.test.js': `/** @jest-isolated */ ${HEAD} beforeAll(() => { ${late} }); ${exits}`,
      'top.test.js': `/** @jest-isolated */ ${HEAD} ${late} ${exits}`,
    },
    PATIENT,
  ).run();

  expect(run.files.map((it) => it.message)).toEqual(
    Array(2).fill(expect.stringContaining('Received: 1')),
  );
});

test("an earlier test's timer that an expected exit cuts off is a leak [slow]", async () => {
  const file = (second) => `${HEAD} isolated.block(); let timer;
    beforeAll(() => { setTimeout(() => {}, 1e5); });
    test('first', () => { timer = setTimeout(() => {}, 1e5); });
    test('second', () => { setTimeout(() => {}, 1e5); expectExit(); ${second} process.exit(); });`;
  const run = await createProject(
    { 'cleared.test.js': file('clearTimeout(timer);'), 'left.test.js': file('') },
    { settings: { leaks: 'fail' } },
  ).run();

  expect(run.files.map((it) => it.message)).toEqual([
    '',
    expect.stringMatching(/Leak in .*": timer/),
  ]);
});

test("a test that ends the process before earlier tests' work could be awaited fails, and says why [slow]", async () => {
  const first = "test('first', () => { expect(sleep(5000, 1)).resolves.toBe(2); });";
  const run = await createProject(
    {
      'exit.cjs':
        "module.exports = () => { require('jest-isolated').expectExit(); process.exit(); };",
      'lazy.test.js': `${KIT} isolated.block(); ${first} test('second', () => require('./exit.cjs')());`,
      'unmarked.test.js': `${KIT} ${first} test.failing('second', () => process.exit());`,
    },
    PATIENT,
  ).run();

  expect(run.files.map((it) => it.assertionResults[1].failureMessages)).toEqual(
    Array(2).fill([expect.stringContaining('earlier tests may have had work going on')]),
  );
});

test('an unmarked test.failing may die once the work of earlier tests is over [slow]', async () => {
  const run = await createProject(
    {
      'a.test.js': `${KIT} let work;
        test('first', () => { work = sleep(100); });
        test.failing('second', async () => { await work; await sleep(1); process.exit(); });`,
    },
    PATIENT,
  ).run();

  expect([run.code, run.json.numPassedTests]).toEqual([0, 2]);
});

test('an unmarked test.failing may not die in the turn in which earlier work ends, which could hide a rejection', async () => {
  const run = await createProject(
    {
      'a.test.js': `${KIT} let work, hasBegun;
        test('first', () => {
          work = (async () => { while (!hasBegun) await sleep(5); })();
          work.then(() => {}).then(() => { throw new Error('hidden'); });
        });
        test.failing('second', async () => { hasBegun = true; await work; process.exit(); });`,
    },
    PATIENT,
  ).run();

  expect(run.failures.second).toContain('earlier tests may have had work going on');
});

test('a death in test.failing hides no uncaught error, which fails such a test in stock Jest', async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      const body = async () => { setTimeout(() => { throw new Error('uncaught'); }); await sleep(50); process.exit(); };
      test.failing('marked', isolated(body));
      test.failing('unmarked', body);`,
  }).run();

  expect(Object.values(run.failures)).toEqual(Array(2).fill(expect.stringContaining('uncaught')));
});

test("after expectExit, a program's crash handlers act as in plain Node [slow]", async () => {
  const THROW = "setTimeout(() => { throw new Error('broken'); });";
  const programs = {
    exits:
      "process.on('unhandledRejection', () => process.exit(70)); Promise.reject(new Error('broken'));",
    fallback:
      "process.on('uncaughtException', (_, origin) => process.exit(origin.length)); Promise.reject(1);",
    rethrows: `process.on('uncaughtException', (error) => { throw error; }); ${THROW}`,
    converts:
      "process.on('unhandledRejection', (error) => { throw error; }); Promise.reject(new Error('broken'));",
    ...(has('signals') && {
      signalled:
        "process.on('SIGHUP', () => { throw new Error('broken'); }); process.kill(process.pid, 'SIGHUP'); setTimeout(() => {}, 1e5);",
    }),
    monitors: `process.on('uncaughtExceptionMonitor', () => process.exit(9)); ${THROW}`,
    carries_on: `process.on('uncaughtException', () => setTimeout(() => process.exit(0))); ${THROW}`,
  };
  const run = await createProject({
    ...Object.fromEntries(Object.entries(programs).map(([name, source]) => [`${name}.js`, source])),
    'early.js':
      "process.on('uncaughtException', () => process.exit(71)).on('SIGHUP', () => { throw new Error('broken'); });",
    'a.test.js': `${HEAD}
      test.each(${JSON.stringify(Object.keys(programs))})('%s', isolated(async (name) => {
        const { status } = require('child_process').spawnSync(process.execPath, [name + '.js']);
        expectExit({ code: status });
        require('./' + name);
        await sleep(1e5);
      }));`,
    'b.test.js': `${HEAD} require('./early'); isolated.block();
      test('leaves a handler', () => { process.prependListener('uncaughtException', () => process.exit(72)); });
      test('loaded at the top level', async () => { expectExit({ code: 71 }); ${THROW} await sleep(1e5); });
      ${has('signals') ? 'test' : 'test.skip'}('signal', async () => { expectExit({ code: 71 }); process.kill(process.pid, 'SIGHUP'); await sleep(1e5); });`,
  }).run();

  expect(run.files.map((it) => it.message)).toEqual(['', '']);
  expect(run.json.numPassedTests).toBe(has('signals') ? 10 : 8);
});
