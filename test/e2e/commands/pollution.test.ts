import { copyOf, hostIn } from '../../support/hosts';
import { byProcess, createProject, KIT, occurrences, texts } from '../../support/project';
import { each, slow } from '../../support/slow';
import { needs } from '../../support/system';

const fillers = (count, name = 'filler') =>
  `test.each(Array.from({ length: ${count} }, (_, i) => i))('${name} %s', () => {});`;
const VICTIM = "test('victim', () => { expect(globalThis.dirty).toBeUndefined(); });";
const POLLUTER = "test('polluter', () => { globalThis.dirty = true; });";
const CORE_VICTIM =
  "test('victim', () => { expect(require('os').hostname.name).not.toBe('fake'); });";
const PATCH_CORE = "require('os').hostname = function fake() {};";

async function bisect(files, args = ['victim'], options = {}) {
  const run = await createProject(files, options).command(['bisect', ...args, '--json']);
  return { code: run.code, ...JSON.parse(run.stdout) };
}

describe('bisect', () => {
  test('finds one polluter among 1,000 tests in at most 16 trials [slow]', async () => {
    const found = await bisect({
      'a.test.js': fillers(637) + POLLUTER + fillers(361, 'more') + VICTIM,
    });

    expect(found).toMatchObject({
      code: 0,
      victim: 'a.test.js::victim',
      verdict: 'polluted',
      culprits: ['a.test.js::polluter'],
    });
    expect(found.runs).toBeLessThanOrEqual(16);
  });

  test('names what leaked, shows its progress, and ends with a command that replays the failure', async () => {
    const project = createProject(
      {
        'a.test.js': `${fillers(3)}
          test('leaks', () => {
            void [require('buffer').Blob, require('util').parseArgs, Blob, performance, crypto];
            globalThis.dirty = true; process.env.TOKEN = 'x'; jest.useFakeTimers(); process.chdir('/'); ${PATCH_CORE}
          });
          describe('block', () => { beforeAll(() => { globalThis.own = 1; }); ${VICTIM} });`,
      },
      { name: "it's here" },
    );
    const run = await project.command(['bisect', 'victim']);

    expect(run.stdout.split('\n\n').slice(0, 3)).toEqual([
      'polluted: a.test.js::block victim',
      'It passes alone, and fails after:\n  a.test.js::leaks',
      [
        'What was left behind:',
        'the working directory was changed',
        'os.hostname was changed',
        'fake timers were turned on',
        'globalThis.dirty was added',
        'process.env.TOKEN was added',
      ].join('\n  '),
    ]);
    expect(run.stderr).toMatch(/^Running the test alone \(about \d+ steps left\)\n/);
    const replayed = await project.paste(run.stdout);
    expect(replayed.stderr).toMatch(/● block › victim[^]*Tests: +1 failed, 1 passed, 2 total/);
    expect(replayed.code).toBe(1);
  });

  test('finds several polluters that are needed together, across files [slow]', async () => {
    const found = await bisect({
      'a.test.js': `${fillers(2)} test('one', () => { require('os').one = 1; });`,
      'b.test.js': `test('two', () => { require('os').two = 1; }); ${fillers(2)}`,
      'c.test.js':
        "test('victim', () => { expect(require('os').one && require('os').two).toBeFalsy(); });",
    });

    expect(found).toMatchObject({
      verdict: 'polluted',
      culprits: ['a.test.js::one', 'b.test.js::two'],
    });
  });

  test('is not misled by tests that clean up, on both sides of the culprit [slow]', async () => {
    const clean = (name) => `test('${name}', () => { delete globalThis.dirty; });`;
    const found = await bisect({
      'a.test.js': clean('first') + POLLUTER + clean('second') + VICTIM + clean('third'),
    });

    expect(found).toMatchObject({ verdict: 'polluted', culprits: ['a.test.js::polluter'] });
  });

  test('sets aside tests that crash or hang, and finds one that makes the victim hang [slow]', async () => {
    const found = await bisect({
      'a.test.js': `${POLLUTER}
        test('crashes', () => process.exit(1));
        test('hangs', () => { for (;;); }, 50);
        test('victim', () => { while (globalThis.dirty); }, 50);`,
    });

    expect(found).toMatchObject({
      culprits: ['a.test.js::polluter'],
      setAside: ['a.test.js::crashes', 'a.test.js::hangs'],
    });
  });

  test("names a hook or a file's top level if that is what pollutes [slow]", async () => {
    const byHook = await bisect({
      'a.test.js': `describe('block', () => {\nbeforeAll(() => {});\nafterEach(() => { globalThis.dirty = 1; });
        afterAll(() => {}); test('innocent', () => {}); }); ${VICTIM}`,
    });
    expect(byHook.sources).toEqual([{ kind: 'hook', hook: 'afterEach', place: 'a.test.js:3' }]);

    const byFile = await bisect({ 'a.test.js': PATCH_CORE + fillers(2), 'b.test.js': CORE_VICTIM });
    expect(byFile).toMatchObject({
      sources: [{ kind: 'top-level', file: 'a.test.js' }],
      leaked: ['os.hostname was changed'],
    });
  });

  test.each([
    ['dependent', 0, `${POLLUTER} test('victim', () => { expect(globalThis.dirty).toBe(true); });`],
    ['always-fails', 1, "test('victim', () => { throw new Error('no'); });"],
    [
      'flaky',
      1,
      `${KIT} test('victim', () => { note('run'); expect(count('run') % 2).toBe(1); });`,
    ],
    ['not-reproduced', 1, "test('victim', () => {});"],
  ])(
    'gives the verdict %s where that describes the victim [slow]',
    async (verdict, code, source) => {
      const found = await bisect({ 'a.test.js': fillers(3) + source });

      expect(found).toMatchObject({
        verdict,
        code,
        spoiled: false,
        culprits: code === 0 ? ['a.test.js::polluter'] : [],
      });
    },
  );

  test('says so when state on disk spoils the trials [slow]', async () => {
    const run = await createProject({
      'a.test.js': `${KIT} ${fillers(3)}
        test('writes', () => note('file'));
        test('victim', () => { expect(count('file')).toBe(0); });`,
    }).command(['bisect', 'victim']);

    expect(run.stdout).toMatch(/^flaky[^]*on disk or in a database, and that spoils the trials/);
    expect(run.code).toBe(1);
  });

  test("searches only the tests that share the victim's process and that Jest's arguments select [slow]", async () => {
    const files = {
      'a.test.js': `${KIT} test('polluter', isolated(() => { ${PATCH_CORE} })); test('env', () => { process.env.X = 1; });`,
      'b.test.js': CORE_VICTIM.replace(
        '{ expect',
        '{ expect(process.env.X).toBeUndefined(); expect',
      ),
    };

    expect((await bisect(files)).verdict).toBe('not-reproduced');
    expect((await bisect(files, ['victim', '--no-isolation'])).culprits).toEqual([
      'a.test.js::polluter',
    ]);
    expect((await bisect(files, ['victim', '--no-isolation', 'b.test'])).verdict).toBe(
      'not-reproduced',
    );
  });

  test('takes an order file, tells tests of the same name apart, and writes no snapshot or coverage [slow]', async () => {
    const project = createProject(
      {
        'a.test.js': `test('same', () => { expect(1).toMatchSnapshot(); }); test('same', () => { globalThis.dirty = 1; });
          ${VICTIM}`,
        '__snapshots__/gone.test.js.snap': '',
        'setup.js': "module.exports = () => console.log('noise');",
        'order.txt': 'a.test.js::same #2\na.test.js::same #1\nvictim\n',
      },
      { config: { globalSetup: './setup.js', collectCoverage: true } },
    );
    const run = await project.command(['bisect', 'order.txt', '--json', '-u']);

    expect(JSON.parse(run.stdout).culprits).toEqual(['a.test.js::same #2']);
    expect(
      ['__snapshots__/a.test.js.snap', 'coverage', '__snapshots__/gone.test.js.snap'].map(
        project.has,
      ),
    ).toEqual([false, false, true]);
  });
});

each(test, [
  [['bisect'], "needs a test's id or an order file"],
  slow([
    ['bisect', 'filler'],
    'fits 2 tests. Use one of:\n  a.test.js::filler 0\n  a.test.js::filler 1',
  ]),
  [['bisect', 'victum'], 'The nearest are:\n  a.test.js::victim'],
  [['fuzz', '--runs=many'], '--runs must be a whole number'],
  [['fuzz', '--runs=0'], '--runs must be a whole number, 1 or more.'],
  [['fuzz', '--seed=x'], "--seed must be a whole number. Received: 'x'."],
  [['audit', '--no-such-flag', '--nor-this'], 'Unrecognized'],
  [['replay', 'none.txt'], 'Cannot read none.txt'],
  slow([['replay', 'twice.txt'], 'twice.txt, line 3: a.test.js::victim is on line 1 already']),
])('the wrong usage %j exits with 2, and says what is wrong', async (args, words) => {
  const run = await createProject({
    'a.test.js': fillers(2) + VICTIM,
    'twice.txt': 'victim\n\nvictim',
  }).command(args);

  expect(run.stderr).toContain(words);
  expect([run.code, run.stdout]).toEqual([2, '']);
});

describe('fuzz', () => {
  test('finds an order that fails, bisects it, and does the same again for the same seed [slow]', async () => {
    const project = createProject({
      'a.test.js': `test('broken', () => { throw new Error('no'); }); ${VICTIM} describe('block', () => { ${POLLUTER} });`,
    });
    const [first, again] = [
      await project.command(['fuzz', '--seed=3', '--json']),
      await project.command(['fuzz', '--seed', '3', '--json']),
    ];

    expect(JSON.parse(first.stdout)).toMatchObject({
      found: true,
      seed: 3,
      verdict: 'polluted',
      culprits: ['a.test.js::block polluter'],
    });
    expect([first.code, again.stdout]).toEqual([1, first.stdout]);
  });

  test("keeps each block's hooks around its tests, stops after --runs, and sets aside tests that fail in any order [slow]", async () => {
    const block = (name) => `describe('${name}', () => {
      let open = 0;
      beforeAll(() => { note('${name}'); open++; }); afterAll(() => { open = NaN; });
      test.each([1, 2, 3])('%s', () => { expect(open).toBe(1); });
    });`;
    const run = await createProject({
      'a.test.js': KIT + block('x') + block('y'),
      'b.test.js': "test('broken', () => { throw new Error('no'); });",
    }).command(['fuzz', '--runs=3', '--seed=1']);

    expect(run.stdout).toMatch(
      /^These failed without a culprit.*:\n {2}b\.test\.js::broken\n[A-Z]/,
    );
    expect(run.stdout).toMatch(/\n\nThe other tests passed in 3 shuffles of seed 1\.\n$/);
    expect(run.code).toBe(1);
  });
});

describe('audit', () => {
  test('lists the tests whose result alone differs from their result in the suite', async () => {
    const run = await createProject({
      'a.test.js': `${POLLUTER} ${VICTIM} test('needy', () => { expect(globalThis.dirty).toBe(true); });
        test('crashes', () => process.exit(1)); test('fine', () => {});`,
    }).command(['audit', '--json']);

    expect(JSON.parse(run.stdout)).toEqual({
      tests: 5,
      failAnyway: ['a.test.js::crashes'],
      differences: [
        {
          test: 'a.test.js::victim',
          alone: 'passed',
          suite: 'failed',
          replay: expect.stringContaining('replay'),
        },
        {
          test: 'a.test.js::needy',
          alone: 'failed',
          suite: 'passed',
          replay: expect.stringContaining('replay'),
        },
      ],
    });
    expect(run.code).toBe(1);
  });

  test('passes a clean suite whose tests share a snapshot name, and runs one trial at a time unless given -w [slow]', async () => {
    const project = createProject({
      'a.test.js': `${KIT} test.each([1, 2, 3])('same', (n) => { note('run'); expect(n).toMatchSnapshot(); });`,
    });
    await project.run();
    const slots = (run) => [...new Set(run.notes.map((note) => note.slot))].sort();

    const plain = await project.command(['audit']);
    expect([plain.code, slots(plain)]).toEqual([0, ['1']]);
    expect(slots(await project.command(['audit', '-w', '2']))).toEqual(['1', '2']);
  });
});

each(test, [slow(['audit']), ['fuzz']])(
  '%s gives no all-clear for a file or a lone test that fails',
  async (name) => {
    const run = await createProject({
      'dies.test.js': 'process.exit(3);',
      'hook.test.js': `let open = 0; afterAll(() => expect(open).toBeLessThan(2)); test.each([1, 2])('%s', () => { open++; });`,
      'lone.test.js': `${KIT} test('t', isolated(() => expect(1).toBe(2)));`,
    }).command([name, '--json', ...(name === 'fuzz' ? ['--runs=1'] : [])]);

    expect([run.code, JSON.parse(run.stdout).failAnyway]).toEqual([
      1,
      ['dies.test.js', 'hook.test.js', 'lone.test.js::t'],
    ]);
  },
);

describe('with state on disk,', () => {
  const TABLE = "const fs = require('fs'), table = `${__dirname}/table`;";
  const inserts = `${TABLE} test('inserts', () => fs.writeFileSync(table, 'row'));`;
  const finds = (isThere) =>
    `${TABLE} test('finds', () => expect(fs.existsSync(table)).toBe(${isThere}));`;

  test.each([
    ['audit', /^b\.test\.js::finds\n {2}passed alone, and failed in the suite/m],
    ['fuzz', /passes alone, and fails after:\n {2}a\.test\.js::inserts/],
  ])('%s finds the culprit if globalSetup resets that state [slow]', async (name, finding) => {
    const project = createProject(
      {
        'a.test.js': inserts,
        'b.test.js': `${finds(false)} beforeEach(() => expect(fs.readFileSync('port', 'utf8')).toBe(process.env.PORT));`,
        'setup.js': `${TABLE} module.exports = () => {
          fs.rmSync(table, { force: true });
          fs.writeFileSync('port', (process.env.PORT = String(Math.random())), { flag: 'wx' });
        };`,
        'teardown.js': `${TABLE} module.exports = () => fs.rmSync('port');`,
      },
      { config: { globalSetup: './setup.js', globalTeardown: './teardown.js' } },
    );
    const run = await project.command([name, '--seed=1']);

    expect([run.code, run.stdout, project.has('port')]).toEqual([
      1,
      expect.stringMatching(finding),
      false,
    ]);
  });

  each(test, [
    ['audit', 'is polluted by a later test', { 'a.test.js': finds(false), 'b.test.js': inserts }],
    slow(['audit', 'needs an earlier test', { 'a.test.js': inserts, 'b.test.js': finds(true) }]),
    slow(['fuzz', 'needs an earlier test', { 'a.test.js': inserts, 'b.test.js': finds(true) }]),
  ])('%s gives no all-clear if nothing resets it, and a test %s', async (name, _, files) => {
    const run = await createProject(files).command([
      name,
      '--seed=1',
      ...(name === 'fuzz' ? ['--runs=1'] : []),
    ]);

    expect([run.code, run.stdout]).toEqual([1, expect.stringContaining('::finds')]);
  });

  test('globalSetup runs between the trials on a host, which gets its variables each time [slow]', async () => {
    const shared = TABLE.replace('`${__dirname}/table`', 'process.env.TABLE');
    const project = createProject(
      {
        'a.test.js': finds(true).replace(TABLE, shared),
        'b.test.js': inserts.replace(TABLE, shared),
        'setup.js':
          'module.exports = () => { process.env.TABLE = `${__dirname}/../table-${Math.random()}`; };',
      },
      { config: { globalSetup: './setup.js' } },
    );
    const { stdout } = await project.command(['audit', '--json', hostIn(copyOf(project), 'one')]);

    expect(JSON.parse(stdout).failAnyway).toEqual(['a.test.js::finds']);
  });

  test.each(['audit', 'fuzz'])(
    'an all-clear of %s covers that state only if globalSetup could reset it [slow]',
    async (name) => {
      const project = createProject({
        'a.test.js': inserts,
        'setup.js': 'module.exports = () => {};',
      });
      const isNarrow = async (...args) => {
        const { code, stdout } = await project.command([name, ...args]);
        return [code, stdout.includes('That holds for state in memory')];
      };

      expect(await isNarrow()).toEqual([0, true]);
      expect(await isNarrow('--globalSetup=./setup.js')).toEqual([0, false]);
      const host = hostIn(copyOf(project), 'one');
      expect(await isNarrow('--globalSetup=./setup.js', host)).toEqual([0, true]);
    },
  );

  test('audit takes turns on a host with several slots, unless it is given workers [slow]', async () => {
    const project = createProject({
      'a.test.js': inserts,
      'b.test.js': `${finds(true)} beforeEach(() => new Promise((done) => setTimeout(done, 1000)));`,
    });
    const audit = (...args) =>
      project.command(['audit', hostIn(copyOf(project), 'one', 2), ...args]);

    expect(await audit()).toMatchObject({ code: 1, stdout: expect.stringContaining('::finds') });
    project.write({ 'b.test.js': "test('needs nothing', () => {});" });
    expect(await audit('-w2')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('That holds for state in memory'),
    });
  });
});

describe('replay', () => {
  const files = {
    'a.test.js': `${KIT}
      describe('block', () => { beforeAll(() => note('enter')); test.each(['é 1', '2', 'unused'])('%s', (n) => note(n)); });
      test('two\\nlines', isolated(() => note('marked')));`,
    'b.test.js': `${KIT} test('b', () => note('b'));`,
    'order.txt': Buffer.from(
      '\ufeffa.test.js::block 2\r\n\r\n  a.test.js::two\\nlines  \r\na.test.js::block é 1\r\n.\\b.test.js::b\r\n',
      'utf16le',
    ),
  };

  test("runs an edited order in one process, with Jest's reporters", async () => {
    const run = await createProject(files).command([
      'replay',
      'order.txt',
      '--json',
      '--outputFile=results.out',
    ]);

    expect(byProcess(run)).toEqual([['enter', '2', 'marked', 'enter', 'é 1', 'b']]);
    expect(run.all.map((it) => it.title)).toEqual(['2', 'two\nlines', 'é 1', 'b']);
    expect(run.code).toBe(0);
  });

  test("runs the order in Jest's own process under --no-isolation [slow]", async () => {
    const { child, done } = createProject(files).spawn(['replay', 'order.txt', '--no-isolation']);
    const run = await done;

    expect(texts(run)).toEqual(['enter', '2', 'marked', 'enter', 'é 1', 'b']);
    expect(new Set(run.notes.map((note) => note.pid))).toEqual(new Set([child.pid]));
  });
});

each(test, ['replay', slow('bisect')])(
  '%s never reports success when it stops on wrong usage',
  async (name) => {
    const project = createProject({
      'a.test.js': "test('t', () => {});",
      'order.txt': 'a.test.js::missing\n',
    });
    const run = await project.command([name, 'order.txt', '--json']);

    expect([run.code, run.stderr]).toEqual([2, expect.stringContaining('fits no test')]);
    expect(run.stdout + run.stderr).not.toMatch(/"success": ?true/);
  },
);

needs('a POSIX shell')('wrong usage exits with 2 when the output goes to a file', async () => {
  const project = createProject({ 'a.test.js': "test('t', () => {});" });
  const shell = ['sh', '-c', 'exec "$@" >output.txt 2>&1', 'sh'];
  const codeOf = async (...args) => (await project.command(args, { shell })).code;

  expect([await codeOf('audit', 'no-such-path'), await codeOf('bisect', 'nope')]).toEqual([2, 2]);
  expect(project.read('output.txt')).toContain('"nope" fits no test');
});

test('a wrong order file is explained once with several projects [slow]', async () => {
  const project = createProject(
    { 'a.test.js': "test('t', () => {});", 'order.txt': 'a.test.js::nope\n' },
    { config: { projects: [{ displayName: 'a' }, { displayName: 'b' }] } },
  );
  const run = await project.command(['replay', 'order.txt']);

  expect([run.code, occurrences(run.stderr, 'a.test.js::t #1')]).toEqual([2, 1]);
});

test('a search that selects no test gives no all-clear', async () => {
  const project = createProject({ 'a.test.js': "test('t', () => {});" });
  const run = await project.command(['fuzz', '-t', 'nothing']);

  expect(run.stderr).toContain('fuzz has no test to run');
  expect([run.code, run.stdout]).toEqual([2, '']);
});
