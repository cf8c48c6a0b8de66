import { JUNIT, readJunit } from '../../support/junit';
import { nonEmpty } from '../../support/non-empty';
import { byProcess, createProject, KIT, texts } from '../../support/project';
import { each, inTwoParts, slow } from '../../support/slow';
import { has, isWindows } from '../../support/system';

const HEAD = `${KIT} const { expectExit } = require('jest-isolated'); const raw = (fd, text) => require('fs').writeSync(fd, text);`;
const fileOf = (cases) =>
  `${HEAD} isolated.block();\n${Object.entries(cases)
    .map(([name, [body]]: never) => `test(${JSON.stringify(name)}, async () => { ${body} }, 1500);`)
    .join('\n')}`;

const MET = {
  'any exit': ['expectExit(); process.exit();'],
  code: ['expectExit({ code: 2 }); process.exit(2);'],
  'code 0': ['expectExit({ code: 0 }); process.exit(0);'],
  exitCode: ['expectExit({ code: 4 }); process.exitCode = 4; process.exit();'],
  signal: [
    "expectExit({ signal: 'SIGSEGV', stderr: 'native' }); raw(2, 'native words'); segfault();",
  ],
  abort: ["expectExit({ signal: 'SIGABRT' }); process.abort();"],
  streams: [
    "console.log('before'); raw(1, 'before'); expectExit({ stdout: /^one 1\\ntwo\\nthree\\n$/, stderr: /^four\\nfive\\n$/ });" +
      "process.on('exit', () => console.info('three')); console.log('one %d', 1); process.stdout.write('two\\n'); console.error('four'); console.warn('five'); process.exit(1);",
  ],
  'uncaught error': [
    "expectExit({ code: 1, stderr: 'boom' }); setTimeout(() => { throw new Error('boom'); }); await sleep(1000);",
  ],
  rejection: [
    "expectExit({ code: 1, stderr: 'boom' }); Promise.reject(new Error('boom')); await sleep(1000);",
  ],
  ...(has('signals') && {
    'signal handler': [
      "expectExit({ code: 143 }); process.on('SIGTERM', () => process.exit(143)); process.kill(process.pid); await sleep(1000);",
    ],
  }),
  ...(isWindows && {
    "a crash's own code": ['expectExit({ code: 0xc0000005 }); segfault();'],
  }),
  'own signal': [
    "expectExit({ signal: 'SIGTERM' }); process.kill(process.pid); await sleep(1000);",
  ],
  logger: ["expectExit({ stderr: 'direct' }); console._stderr.write('direct'); process.exit(1);"],
  'only assertion': ['expect.hasAssertions(); expectExit(); process.exit();'],
  'counted assertion': ['expect.assertions(2); expect(1).toBe(1); expectExit(); segfault();'],
  'uncounted assertion': ['expect.assertions(1); expectExit(); expect(1).toBe(1); segfault();'],
  'earlier caught expects': [
    'try { expect(1).toBe(2); } catch {} await (async () => expect(1).toBe(2))().catch(() => {}); expectExit(); process.exit();',
  ],
  microtask: [
    "expectExit({ code: 1, stderr: 'boom' }); queueMicrotask(() => { throw new Error('boom'); }); await sleep(1000);",
  ],
  'exit in a handler': [
    "expectExit({ code: 1 }); process.on('exit', () => process.exit(1)); process.exit(0);",
  ],
  'code from a handler': [
    "expectExit({ code: 9 }); process.on('exit', () => { process.exitCode = 9; }); process.exit(0);",
  ],
};

/** Test bodies that do not meet their expectExit, each with the words of its failure. */
const UNMET = {
  'other code': [
    'expectExit({ code: 2 }); process.exit(3);',
    'Expected: exit code 2\nReceived: exit code 3',
  ],
  'a signal': [
    'expectExit({ code: 0 }); segfault();',
    'Expected: exit code 0\nReceived: signal SIGSEGV',
  ],
  'no signal': [
    "expectExit({ signal: 'SIGSEGV' }); process.exit(1);",
    'Expected: signal SIGSEGV\nReceived: exit code 1',
  ],
  "a crash's code": [
    "expectExit({ signal: 'SIGABRT' }); process.exit(134);",
    'Expected: signal SIGABRT\nReceived: exit code 134',
  ],
  "a crash's code, from a handler": [
    "expectExit({ signal: 'SIGSEGV' }); process.on('exit', () => process.exit(0xc0000005)); process.exit(0);",
    'Expected: signal SIGSEGV\nReceived: exit code',
  ],
  "a crash's code, past Node's handlers": [
    "expectExit({ signal: 'SIGABRT' }); process.reallyExit(134);",
    'Expected: signal SIGABRT\nReceived: exit code 134',
  ],
  'the code that Windows gives to an abort': [
    'expectExit({ code: 134 }); process.abort();',
    'Expected: exit code 134\nReceived: signal SIGABRT',
  ],
  'the code that Windows gives to a kill': [
    'expectExit({ code: 1 }); process.kill(process.pid); await sleep(1000);',
    'Expected: exit code 1\nReceived: signal SIGTERM',
  ],
  'a signal that Windows lacks': [
    "expectExit({ signal: 'SIGBUS' }); segfault();",
    'Expected: signal SIGBUS\nReceived: signal SIGSEGV',
  ],
  'other stream': [
    "expectExit({ stderr: 'usage' }); console.log('usage'); process.exit(1);",
    'Expected stderr: containing "usage"\nReceived stderr: ""',
  ],
  'earlier output': [
    "raw(1, 'early'); expectExit({ stdout: /early/ }); raw(1, 'late'); process.exit(1);",
    'Received stdout: "late"',
  ],
  lives: ['expectExit({ code: 1 });', 'Expected: exit code 1\nReceived: no exit'],
  waits: ['expectExit(); await new Promise(() => {});', 'Received: no exit'],
  spins: ['expectExit(); for (;;);', 'Expected: any exit\nReceived: no exit'],
  'failed expect': [
    'expectExit(); setTimeout(() => expect(1).toBe(2)); await sleep(100); process.exit(1);',
    'Received: 1',
  ],
  'caught expect': [
    'expectExit(); try { expect(1).toBe(2); } catch { process.exit(1); }',
    'An expect() failed',
  ],
  'misused matcher': [
    'expectExit(); setTimeout(() => expect().toHaveLength(1)); await sleep(500);',
    'Matcher error',
  ],
  'earlier error': [
    "setTimeout(() => { throw new Error('first'); }); await sleep(50); expectExit(); process.exit(1);",
    'first',
  ],
  snapshot: [
    "expectExit(); expect(1).toMatchInlineSnapshot('2'); process.exit(1);",
    'toMatchInlineSnapshot',
  ],
  'assertion count': [
    'expect.assertions(2); expectExit(); process.exit(1);',
    'Expected two assertions',
  ],
  'assertion count before a crash': [
    'expectExit(); expect.assertions(2); segfault();',
    'Expected two assertions',
  ],
  'caught .rejects': [
    'expectExit(); await expect(Promise.resolve(1)).rejects.toThrow().catch(() => {}); process.exit(1);',
    'resolved instead of rejected',
  ],
  'lost .resolves': [
    'expect(sleep(1).then(() => Promise.reject(1))).resolves.toBe(1); expectExit({ code: 1 }); await sleep(100);',
    'rejected instead of resolved',
  ],
  'caught expect before a crash': [
    "expectExit({ signal: 'SIGSEGV' }); try { expect(1).toBe(2); } catch { segfault(); }",
    'Received: 1',
  ],
  'caught misuse': [
    'expectExit(); try { expect(1).rejects.toThrow(); } catch { segfault(); }',
    'Matcher error',
  ],
  'snapshot before a crash': [
    "expectExit(); expect(1).toMatchInlineSnapshot('2'); segfault();",
    'toMatchInlineSnapshot',
  ],
  'expect in a lost promise': [
    '[1].forEach(async (n) => expect(n).toBe(2)); expectExit(); process.exit(1);',
    'Received: 1',
  ],
  'expect in a handler': [
    "expectExit(); process.on('uncaughtException', () => expect(1).toBe(2)); setTimeout(() => { throw new Error(); }); await sleep(100); segfault();",
    'Received: 1',
  ],
  'bad field': ["expectExit({ stdot: 'a' }); note('ran');", 'Did you mean "stdout"?'],
  both: ["expectExit({ code: 1, signal: 'SIGKILL' }); note('ran');", 'a code or a signal'],
};

each(test, [[['--verbose=false']], slow([['--verbose']]), slow([['--silent']])])(
  'a test with expectExit passes if its process ends as expected, with %j',
  async (args) => {
    const project = createProject(
      { 'a.test.js': fileOf(MET) },
      { config: JUNIT, settings: { maxRestarts: 0 } },
    );
    const run = await project.run(args);

    expect([run.files[0].message, run.code]).toEqual(['', 0]);
    expect(readJunit(project.read('junit.xml'))).toEqual(
      Object.fromEntries(Object.keys(MET).map((name) => [name, null])),
    );
  },
);

each(
  test,
  inTwoParts(
    'other code',
    'a signal',
    'other stream',
    'lives',
    'failed expect',
    'caught expect',
    'earlier error',
    'snapshot',
    'assertion count',
    'bad field',
  ),
)(
  'a test with expectExit fails, and shows expected against received, if its process does anything else, in %s',
  async (_, take) => {
    const cases = take(UNMET);
    const project = createProject({ 'a.test.js': fileOf(cases) }, { config: JUNIT });
    const run = await project.run(['--ci']);
    const junit = readJunit(project.read('junit.xml'));

    for (const [name, [, words]] of nonEmpty(Object.entries(cases)))
      expect([name, junit[name]]).toEqual([name, expect.stringContaining(words)]);
    if (cases.lives)
      expect(run.files[0].message).toMatch(/lived to the end[^●]*> +\d+ \| test\("lives"/);
    expect(run.notes).toEqual([]);
  },
);

test('a kill from a subprocess or a thread does not meet an expected exit code 1, which Windows gives to a kill [slow]', async () => {
  const project = createProject({
    'a.test.js': `${HEAD} isolated.block(); jest.setTimeout(60000);
      const kill = () => 'process.kill(' + process.pid + ', "SIGKILL")';
      describe.each([
        ['a subprocess', () => require('child_process').spawn(process.execPath, ['-e', kill()])],
        ['a thread', () => new (require('worker_threads').Worker)(kill(), { eval: true })],
      ])('%s', (_name, start) => {
        test('for code 1', async () => { expectExit({ code: 1 }); start(); await sleep(50000); });
        test('for any exit', async () => { expectExit(); start(); await sleep(50000); });
      });`,
  });
  const { statuses, failures } = await project.run();

  const received = isWindows ? 'exit code 1 from a kill or from native code' : 'signal SIGKILL';
  for (const name of ['a subprocess', 'a thread']) {
    expect(failures[`${name} for code 1`]).toContain(
      `Expected: exit code 1\nReceived: ${received}`,
    );
    expect(statuses[`${name} for any exit`]).toBe('passed');
  }
});

test('expectExit works with .each, retries and snapshots, and the group goes on in a new process [slow]', async () => {
  const project = createProject({
    'a.test.js': `${HEAD}
      describe('group', () => {
        isolated.block();
        test.each([1, 2])('row %s', (code) => { note('row'); expect(code).toMatchSnapshot(); expectExit({ code }); process.exit(code); });
        test('after', () => note('after'));
      });
      test('flaky', isolated({ retries: 1 }, () => { note('try'); expectExit({ code: 2 }); process.exit(count('try')); }));`,
    'b.test.js': `${HEAD} jest.retryTimes(1);
      test('lives once', isolated(() => { note('again'); expectExit(); if (count('again') > 1) process.exit(); }));`,
  });
  const run = await project.run();

  expect([run.code, run.json.numPassedTests, run.json.snapshot.added]).toEqual([0, 5, 2]);
  expect(byProcess(run).map(String)).toEqual(['after', 'again,again', 'row', 'row', 'try', 'try']);
  expect(run.all[3].retryReasons[0]).toContain('Received: exit code 1');
});

test('expectExit fails the test before the fatal code runs, wherever an exit cannot be judged', async () => {
  const fatal = "expectExit(); note('ran'); process.exit(1);";
  const project = createProject({
    'a.test.js': `${HEAD}
      test('unmarked', () => { ${fatal} });
      test.failing('failing', isolated(() => { ${fatal} }));
      describe('hook', () => { isolated.block(); afterEach(() => { ${fatal} }); test('t', () => {}); });
      describe('together', () => {
        isolated.block();
        test.concurrent('waits', () => sleep(300));
        test.concurrent('exits', async () => { await sleep(50); ${fatal} });
      });`,
    'b.test.js': `${HEAD} test('marked', isolated(() => { ${fatal} }));`,
  });
  const run = await project.run(['a.test']);
  const debugged = await project.run(['b.test', '--no-isolation']);

  expect(run.failures).toMatchObject({
    unmarked: expect.stringContaining('needs a fresh process'),
    failing: expect.stringContaining('test.failing'),
    'hook t': expect.stringContaining('in a test or its beforeEach'),
    'together exits': expect.stringContaining('concurrent'),
  });
  expect(debugged.failures.marked).toContain('needs a fresh process');
  expect([...texts(run), ...texts(debugged)]).toEqual([]);
});

each(test, ['babel', slow('v8')])(
  'coverage from %s survives an exit and an uncaught error',
  async (provider) => {
    const names = [
      'finished',
      'exits',
      'handler',
      'throws',
      'unexpected',
      'shared',
      'beforeCrash',
      'lives',
      'never',
    ];
    const run = await createProject(
      {
        'lib.js': names
          .map((name) => `exports.${name} = function ${name}() {\n  return 1;\n};\n`)
          .join(''),
        'a.test.js': `${HEAD} const lib = require('./lib');
        describe('g', () => {
          isolated.block();
          test('finished', () => { lib.finished(); });
          test('exits', () => { expectExit(); process.on('exit', () => { lib.handler(); process.exit(); }); lib.exits(); process.exit(); });
          test('throws', (done) => { expectExit(); setTimeout(() => { lib.throws(); throw new Error('x'); }); });
          test('unexpected', () => { lib.unexpected(); process.exit(1); });
          test('before', () => { lib.beforeCrash(); });
          test('crashes', () => { expectExit(); segfault(); });
          test('lives', () => { lib.lives(); expectExit(); lib.lives(); });
        });
        test('shared', () => { lib.shared(); process.exit(1); });`,
      },
      { config: { collectCoverageFrom: ['lib.js'] } },
    ).run(['--coverage', `--coverageProvider=${provider}`]);
    const { f, fnMap } = Object.values(run.json.coverageMap)[0] as never;
    // Under V8, Jest 29 lists the module's wrapper as a function too.
    const own = Object.keys(f).filter((key) => fnMap[key].name !== 'Object.<anonymous>');
    const calls = Object.fromEntries(own.map((key) => [fnMap[key].name, f[key]]));

    expect(calls).toEqual({
      ...Object.fromEntries(names.map((name) => [name, 1])),
      lives: 2,
      never: 0,
    });
  },
);

test("an exit hides neither an error in one of jsdom's timers, nor one given to done [slow]", async () => {
  const run = await createProject({
    'a.test.js': `/** @jest-environment jsdom */ ${HEAD} isolated.block();
      const throwSoon = () => setTimeout(() => { throw new Error('boom'); });
      test('dies', async () => { expectExit({ code: 1, stderr: 'boom' }); throwSoon(); await sleep(1000); });
      test('hides', async () => { expectExit({ code: 0 }); throwSoon(); await sleep(100); process.exit(0); });
      test('done', (done) => { expectExit({ code: 0 }); done(new Error('given')); process.exit(0); });`,
  }).run();

  expect(run.statuses).toEqual({ dies: 'passed', hides: 'failed', done: 'failed' });
  expect(run.failures.done).toContain('given');
});

test("an expected stderr is not met by Node's quote of the line that threw [slow]", async () => {
  const run = await createProject({
    'program.js': `exports.throws = () => setImmediate(() => { consol.error('no config'); });
      exports.rejects = async () => { await null; consol.error('no config'); };`,
    'a.test.js': `${KIT} const { expectExit } = require('jest-isolated');
      describe.each(['throws', 'rejects'])('%s', (name) => {
        test.each(['no config', 'consol is not defined'])('%s', isolated(async (stderr) => {
          expectExit({ code: 1, stderr });
          require('./program')[name]();
          await sleep(1e5);
        }));
      });`,
  }).run();

  expect(run.statuses).toEqual({
    'throws no config': 'failed',
    'throws consol is not defined': 'passed',
    'rejects no config': 'failed',
    'rejects consol is not defined': 'passed',
  });
});
