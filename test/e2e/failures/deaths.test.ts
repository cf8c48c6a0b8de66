import { JUNIT, readJunit } from '../../support/junit';
import { byProcess, createProject, KIT, occurrences, texts } from '../../support/project';
import { shareRun } from '../../support/shared-run';
import { each, slow } from '../../support/slow';
import { isWindows } from '../../support/system';

const HEAP_HOG = 'const kept = []; for (;;) kept.push(new Array(1e6).fill(1));';
const SMALL_HEAP = ['--max-old-space-size=64'];

/**
 * Each row has a kind of death, the code that causes it, and the words that its failure must have.
 */
const DEATHS = [
  ['SIGSEGV', 'segfault();', 'crashed with SIGSEGV (segmentation fault)'],
  ['abort', 'process.abort();', 'crashed with SIGABRT (aborted)'],
  ['SIGKILL', "process.kill(process.pid, 'SIGKILL'); for (;;);", 'killed by SIGKILL'],
  ['exit 0', 'process.exit(0);', 'exited with code 0 through process.exit(0)'],
  ['exit 3', 'process.exit(3);', 'exited with code 3 through process.exit(3)'],
  ['heap exhaustion', HEAP_HOG, 'ran out of memory'],
  ['an endless loop', 'for (;;);', 'timed out after'],
  ['a promise that never settles', 'return new Promise(() => {});', 'timeout of'],
];

const slowBut = (kind) => DEATHS.map((row) => (row[0] === kind ? row : slow(row)));

each(describe, slowBut('SIGSEGV'))('a death or hang by %s', (kind, die, words) => {
  const isHang = /loop|promise/.test(kind);
  // Jest's own timeout ends a test with a pending promise, so its process lives on.
  const isFatal = !kind.includes('promise');
  const limit = isHang ? 100 : 60_000;
  let run;
  let junit;

  beforeAll(async () => {
    const file = (name, body) => `${KIT}
      const die = () => { note('${name} dies'); ${die} };
      describe('${name}', isolated('${name}', () => {
        test('before', () => note('${name} before'));
        ${body}
        test('after', () => note('${name} after'));
      }));`;
    const hook = (name) =>
      file(
        name,
        `describe('block', () => { ${name}(die, ${limit}); test('${name} 1', () => {}); ${name.endsWith('All') ? `test('${name} 2', () => {});` : ''} });`,
      );
    const project = createProject(
      {
        'test.test.js': file('test', `test('dies', die, ${limit});`),
        'beforeEach.test.js': hook('beforeEach'),
        'afterEach.test.js': hook('afterEach'),
        'beforeAll.test.js': hook('beforeAll'),
        'afterAll.test.js': hook('afterAll'),
        'failing.test.js': file('failing', `test.failing('dies as expected', die, ${limit});`),
      },
      { config: JUNIT, settings: { execArgv: SMALL_HEAP } },
    );
    run = await project.run([isHang ? '-w6' : '-w2']);
    junit = readJunit(project.read('junit.xml'));
  });

  const fileOf = (name) => run.files.find((file) => file.name.endsWith(`${name}.test.js`));
  const statusesOf = (name) => fileOf(name).assertionResults.map((it) => it.status);

  test('in a test fails that test, and the later tests still run', () => {
    expect(statusesOf('test')).toEqual(['passed', 'failed', 'passed']);
    expect(run.failures['test dies']).toContain(words);
    expect(byProcess(run)).toEqual(
      expect.arrayContaining(
        isFatal
          ? [['test before', 'test dies'], ['test after']]
          : [['test before', 'test dies', 'test after']],
      ),
    );
  });

  test.each(['beforeEach', 'afterEach'])('in %s fails the test that the hook runs for', (hook) => {
    expect(statusesOf(hook)).toEqual(['passed', 'failed', 'passed']);
    expect(run.failures[`${hook} block ${hook} 1`]).toContain(words);
    expect(run.failures[`${hook} block ${hook} 1`]).toContain(isFatal ? `during ${hook}` : 'hook');
  });

  test('in beforeAll fails every test of the block', () => {
    expect(statusesOf('beforeAll')).toEqual(['passed', 'failed', 'failed', 'passed']);
    expect(run.failures['beforeAll block beforeAll 2']).toContain(words);
  });

  test('in afterAll fails the file and no test', () => {
    expect(statusesOf('afterAll')).toEqual(['passed', 'passed', 'passed', 'passed']);
    expect(fileOf('afterAll')).toMatchObject({
      status: 'failed',
      message: expect.stringContaining(words),
    });
    expect(fileOf('afterAll').message).toContain(isFatal ? 'during afterAll' : 'hook');
  });

  test('under test.failing counts as the expected failure', () => {
    expect(statusesOf('failing')).toEqual(['passed', 'passed', 'passed']);
    expect(fileOf('failing').status).toBe('passed');
  });

  test('makes no test run twice, and fails the run', () => {
    expect(new Set(texts(run)).size).toBe(18);
    expect(run.notes).toHaveLength(18);
    expect(run.code).toBe(1);
  });

  test('is a failure of the right test case in JUnit XML', () => {
    expect(junit.dies).toContain(words);
    expect(junit['afterAll 1']).toBeNull();
  });
});

each(describe, slowBut('SIGKILL').slice(0, -1))(
  'outside the test sequence, %s',
  (kind, die, words) => {
    let run;

    beforeAll(async () => {
      const isHang = kind.includes('loop');
      run = await createProject(
        {
          'concurrent.test.js': `${KIT}
          describe('concurrent', isolated(() => {
            test.concurrent('waits', async () => { note('waits'); await sleep(60000); }, 60000);
            test.concurrent('dies', async () => { await until('waits'); ${die} }, ${isHang ? 500 : 60_000});
          }));`,
          'loading.test.js': `/** @jest-isolated */ ${KIT}
          test('never', () => {});
          ${die}`,
          'teardown.test.js': `/**\n * @jest-isolated\n * @jest-environment ./environment.js\n */
          test('kept', () => {});`,
          'environment.js': `
          const { segfault } = require('./kit.cjs');
          module.exports = class extends require('jest-environment-node').default {
            async teardown() { ${die} }
          };`,
        },
        { settings: { execArgv: SMALL_HEAP, stallTimeout: isHang ? '4s' : '1m' } },
      ).run(['-w3']);
    });

    test('in a concurrent test fails all the tests that were running', () => {
      for (const name of ['concurrent waits', 'concurrent dies']) {
        expect(run.failures[name]).toContain(words);
        expect(run.failures[name]).toContain('any of them may be the cause');
      }
    });

    test('while a file loads fails that file once', () => {
      expect(run.files[1].assertionResults).toMatchObject([
        { title: 'Test suite failed to run', status: 'failed' },
      ]);
      expect(occurrences(run.files[1].message, words)).toBe(1);
      expect(run.files[1].message).toContain('while loading the file');
    });

    test("in the environment's teardown fails the file and keeps its results", () => {
      expect(run.statuses.kept).toBe('passed');
      expect(run.files[2].message).toContain(words);
      expect(run.files[2].message).toContain('during teardown');
    });
  },
);

test("a crash's failure gives its cause, a code frame, the last output and a command that reruns the test", async () => {
  const project = createProject({
    'test/parser.test.js': [
      "const { isolated } = require('jest-isolated');",
      "describe('parser', isolated('native', () => {",
      "  test('is fine', () => { console.log('not mine'); });",
      '  test("can\'t read (a+b) $HOME", () => {',
      "    require('fs').writeSync(2, 'libfoo: reading 4096 bytes\\n');",
      "    require('../kit.cjs').segfault();",
      '  });',
      '}));',
    ].join('\n'),
  });
  const run = await project.run();

  // On Windows the kit crashes through koffi, whose folder depends on the installation.
  expect(run.files[0].message.replace(/\S+\/koffi\.node/, 'koffi.node')).toBe(
    [
      "  ● parser › can't read (a+b) $HOME",
      '',
      '    Process crashed with SIGSEGV (segmentation fault) in isolated group "native".',
      ...(isWindows
        ? ['    Windows reported this as exit code 0xC0000005 (access violation).']
        : []),
      '',
      "      2 | describe('parser', isolated('native', () => {",
      "      3 |   test('is fine', () => { console.log('not mine'); });",
      '    > 4 |   test("can\'t read (a+b) $HOME", () => {',
      '        |   ^',
      "      5 |     require('fs').writeSync(2, 'libfoo: reading 4096 bytes\\n');",
      "      6 |     require('../kit.cjs').segfault();",
      '      7 |   });',
      '',
      '      at test/parser.test.js:4:3',
      '',
      ...(isWindows
        ? ['    Native addons that the process had loaded:', '      koffi.node', '']
        : []),
      '    Last output:',
      '      libfoo: reading 4096 bytes',
      '',
      '    Rerun: npx jest-isolated --runTestsByPath test/parser.test.js',
      '',
    ].join('\n'),
  );
  const rerun = await project.paste(run.files[0].message);
  expect(rerun.stderr).toMatch(/Tests: +1 failed, 1 passed, 2 total/);
});

const inOneRun = shareRun();

inOneRun(
  'a failure points at the process.exit call, and a later failure says that earlier state was lost',
  {
    'quit.js': '\nmodule.exports = () => process.exit(3);',
    'a.test.js': `${KIT}
      describe('g', isolated('g', () => {
        test('connects', () => { globalThis.connection = true; });
        test('quits', () => require('./quit')());
        test('needs the connection', () => expect(globalThis.connection).toBe(true));
      }));`,
  },
  (run) => {
    expect(run.failures['g quits']).toContain('> 2 | module.exports = () => process.exit(3);');
    expect(run.failures['g quits']).not.toContain('earlier state');
    expect(run.failures['g needs the connection']).toContain(
      'any state that earlier tests had set up was lost',
    );
  },
);

test('a death in an unmarked test fails that test, and the other tests of the file keep their results', async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      test('before', () => note('before'));
      test('exits', () => { console.log('last words'); process.exit(0); });
      test('exits again', () => process.exit(3));
      test('after', () => note('after'));`,
  }).run();

  expect(Object.values(run.statuses)).toEqual(['passed', 'failed', 'failed', 'passed']);
  expect(run.failures.exits).toMatch(
    /code 0 .* in a shared worker[^]*Last output:\n {2}last words/,
  );
  expect(byProcess(run)).toEqual([['after'], ['before']]);
  expect(run.code).toBe(1);
});

inOneRun(
  'a named group goes on with its later files after a death while one file loads',
  {
    'a.test.js': `${KIT}
      if (process.env.JEST_ISOLATED) process.exit(1);
      test('a', isolated('two files', () => {}));
      test('a, alone', isolated(() => {}));`,
    'b.test.js': `${KIT} test('b', isolated('two files', () => {}));`,
  },
  (run) => {
    expect(run.statuses).toEqual({ a: 'failed', 'a, alone': 'failed', b: 'passed' });
    expect(run.failures.a).toContain('Test was not run');
    expect(occurrences(run.files[0].message, 'Test suite failed to run')).toBe(1);
  },
);

test('a process that exits with an error code after its tests fails the file [slow]', async () => {
  const run = await createProject({
    'preload.js': "process.on('exit', () => { process.exitCode = 7; });",
    'a.test.js': `${KIT} test('kept', isolated({ execArgv: ['--require', './preload.js'] }, () => {}));`,
  }).run();

  expect(run.statuses.kept).toBe('passed');
  expect(run.files[0].message).toContain('exited with code 7 in its isolated process, at exit');
  expect(run.code).toBe(1);
});

test('with maxRestarts 0, the tests after a death fail as not run', async () => {
  const run = await createProject(
    {
      'a.test.js': `${KIT}
        test('dies', isolated('g', () => process.exit(1)));
        test('next', isolated('g', () => note('next')));`,
    },
    { settings: { maxRestarts: 0 } },
  ).run();

  expect(run.failures.next).toMatch(/Test was not run.*maxRestarts/);
  expect(run.notes).toEqual([]);
});

test('a death counts as a failure for --bail, and no queued group starts after it', async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      test('dies', isolated(() => process.exit(0)));
      test.each([1, 2, 3])('queued %s', isolated(() => note('queued')));`,
  }).command(['--bail', '-w1']);

  expect(run.code).toBe(1);
  expect(run.stderr).toMatch(/Tests: +1 failed, 3 skipped, 4 total/);
  expect(run.notes).toEqual([]);
});

test("under --runInBand, marked tests stay isolated, and a test's process.exit(0) fails the run", async () => {
  const project = createProject({
    'a.test.js': `${KIT}
      test('plain', () => note('plain'));
      test('marked', isolated(() => process.exit(0)));`,
    'b.test.js': "test('quits', () => process.exit(0));",
  });
  const started = project.start(['-i', 'a.test']);
  const run = await started.done;
  expect(run.statuses).toEqual({ plain: 'passed', marked: 'failed' });
  expect(run.notes[0].pid).toBe(started.child.pid);

  const quit = await project.run(['-i', 'b.test']);
  expect(quit.code).toBe(1);
  expect(quit.stderr).toContain("Jest's own process exited with code 0 in b.test.js › quits");
});

test("reporters hear of each test's start and result as they happen, and get one result for the file [slow]", async () => {
  const run = await createProject(
    {
      'reporter.js': `
        const { note } = require('./kit.cjs');
        module.exports = class {
          onTestFileStart() { note('file start'); }
          onTestCaseStart(_, { fullName }) { note('start ' + fullName); }
          onTestCaseResult(_, { fullName, status }) { note(status + ' ' + fullName); }
          onTestFileResult() { note('file result'); }
        };`,
      'a.test.js': `${KIT}
        test('one', isolated('g', () => {}));
        test('two', isolated('g', 60000, async () => { await until('passed one'); process.exit(1); }));`,
    },
    { config: { reporters: ['<rootDir>/reporter.js'] } },
  ).run();

  expect(texts(run)).toEqual([
    'file start',
    'start one',
    'passed one',
    'start two',
    'failed two',
    'file result',
  ]);
});

test('a death between tests fails the file and no test, and the rest go on', async () => {
  const run = await createProject({
    'environment.js': `module.exports = class extends require('jest-environment-node').default {
      handleTestEvent({ name, describeBlock }) { if (name === 'run_describe_finish' && describeBlock.name === 'first') process.exit(5); }
    };`,
    'a.test.js': "describe('first', () => { test('one', () => {}); }); test('two', () => {});",
  }).run(['--isolated=file', '--env=./environment.js']);

  expect(run.statuses).toEqual({ 'first one': 'passed', two: 'passed' });
  expect(run.files[0].message).toMatch(
    /code 5 .* its isolated process, between tests\.\n.*A timer or callback/,
  );
  expect(run.code).toBe(1);
});
