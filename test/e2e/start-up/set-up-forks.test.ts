import { expectParity } from '../../support/differential';
import { createForkProject, distinct, listStarts, OWN_PID } from '../../support/forks';
import { nonEmpty } from '../../support/non-empty';
import { createProject, KIT, occurrences } from '../../support/project';
import { needs } from '../../support/system';

const withForks = needs('forks');
const FORK = ['--isolated=file', '--isolated-start=fork', '-w1'];
/** A set-up file that records which process has run it. */
const SET_UP = `globalThis.setUp = ${OWN_PID};`;
const AFTER_ENV = { setupFilesAfterEnv: ['./set-up.js'] };

const filesWith = (source, names = ['a', 'b', 'c']) =>
  Object.fromEntries(names.map((name) => [`${name}.test.js`, source.replaceAll('NAME', name)]));

const environment = (body) => `
  module.exports = class extends require('jest-environment-node').TestEnvironment {
    constructor(config, context) { super(config, context); ${body} }
  };`;

withForks(
  'with forks, the set-up runs once, and each file has its own process, path and logs',
  async () => {
    const run = await createForkProject(
      {
        'first.js':
          "globalThis.runs = []; console.log('from', 'first'); process.stdout.write('raw' + ' text');",
        'set-up.js': `${SET_UP} beforeEach(() => void runs.push(expect.getState().testPath));`,
        'environment.js': environment('this.global.contextOf = () => context;'),
        ...filesWith(`/** @owner NAME */ ${KIT}
        test('NAME', () => {
          const { testPath, docblockPragmas } = contextOf();
          expect([...runs, testPath, module.main.filename]).toEqual(Array(3).fill(__filename));
          expect([docblockPragmas.owner, process.pid]).toEqual(['NAME', +require('fs').readlinkSync('/proc/self')]);
          note('t', { setUp, draw: Math.random() });
        });`),
      },
      { config: { ...AFTER_ENV, setupFiles: ['./first.js'], testEnvironment: './environment.js' } },
    ).run(FORK);

    expect(run.failures).toEqual({ a: '', b: '', c: '' });
    expect(['setUp', 'pid', 'draw'].map((key) => distinct(run, key))).toEqual([1, 3, 3]);
    expect(['from first', 'raw text'].map((it) => occurrences(run.stderr, it))).toEqual([3, 3]);
  },
);

for (const coverageProvider of ['babel', 'v8']) {
  withForks(
    `with a shared set-up, snapshots, mocks, failures and ${coverageProvider} coverage are stock Jest's [slow]`,
    async () => {
      const files = {
        'set-up.js': `jest.mock('./mocked', () => 'from the set-up'); require('./shared').early();
        console.log('setting up'); jest.retryTimes(1, { logErrorsBeforeRetry: true });
        test('declared by the set-up', () => {});`,
        'mocked.js': "module.exports = 'real';",
        'shared.js': 'exports.early = () => 1;\nexports.late = () => 2;\nexports.never = () => 3;',
        ...filesWith(`
        if ('NAME' === 'b') jest.mock('./mocked', () => 'from b');
        test('stored', () => expect([require('./mocked'), 'NAME', require('./shared').late()]).toMatchSnapshot());
        test('fails', () => expect('NAME').toBe('a'));`),
        'empty.test.js': "test('has no snapshots', () => {});",
      };
      const changed = { 'b.test.js': "test('stored', () => expect('changed').toMatchSnapshot());" };
      const broken = {
        '__snapshots__/c.test.js.snap': '// Jest Snapshot v0, old\nexports[`x 1`] = `1`;',
      };
      await expectParity(files, {
        config: { ...AFTER_ENV, coverageProvider, transform: undefined },
        modes: [FORK],
        steps: [['--ci=false', '--coverage'], [changed, broken, '--ci'], ['-u']],
      });
    },
  );
}

withForks('a set-up that could tell the files apart runs again for each [slow]', async () => {
  const setUps = {
    path: 'expect.getState().testPath',
    snapshots: 'expect.getState().snapshotState',
    now: 'Date.now()',
    date: "require('days').today()",
    kept: 'globalThis.start = new Date()',
    past: 'new Date(2020, 1).getTime()',
    library: "require('stamps')",
    monotonic: 'performance.now()',
    formatted: 'new Intl.DateTimeFormat().format()',
    spied: "jest.spyOn(Date, 'now'), Date.now()",
    random: 'Math.random()',
    keys: "require('crypto').createECDH('prime256v1').generateKeys()",
    described: "Object.getOwnPropertyDescriptor(expect.getState(), 'testPath').value.length",
    folder: "require('fs').opendirSync('.').closeSync()",
    optional: "try { require('./missing'); } catch {}",
    timer: 'setInterval(() => {}, 1e4).unref()',
    fakes: 'jest.useFakeTimers()',
    fixed: 'jest.useFakeTimers({ now: 0 })',
    later: 'beforeEach(() => { Date.now(), expect.getState().testPath; })',
    accepted: "require('accepted')",
  };
  const environments = {
    context: 'context.testPath',
    docblock: 'context.docblockPragmas',
    pid: 'process.pid',
    frozen: 'Object.freeze(context)',
    harmless: "require('patterns')",
    imported: "require('accepted/imports')",
  };
  const projectOf = (name, config) => ({
    displayName: name,
    testMatch: [`**/${name}.test.js`],
    transform: {},
    ...config,
  });
  const projects = [
    ...Object.keys(setUps).map((it) => projectOf(it, { setupFilesAfterEnv: [`./${it}.js`] })),
    ...Object.keys(environments).map((it) => projectOf(it, { testEnvironment: `./${it}.js` })),
  ];
  const project = createProject(
    {
      'node_modules/days/index.js': 'exports.today = () => new Date().getDay();',
      'node_modules/stamps/index.js': 'exports.start = Date.now();',
      'node_modules/patterns/index.js': "require('brace-expansion');",
      'node_modules/brace-expansion/index.js': 'exports.key = Math.random();',
      'node_modules/accepted/imports.js': "require('stamps');",
      'node_modules/accepted/index.js': 'exports.start = Date.now();',
      ...Object.fromEntries(Object.entries(setUps).map(([it, text]) => [`${it}.js`, text])),
      ...Object.fromEntries(
        Object.entries(environments).map(([it, text]) => [`${it}.js`, environment(text)]),
      ),
      ...filesWith("test('t', () => {});", Object.keys({ ...setUps, ...environments })),
    },
    { config: { projects }, settings: { forkSafe: ['accepted'] } },
  );
  const shared = 'set-up fork: its file is isolated as a whole';

  expect(await listStarts(project, [...FORK.slice(0, -1), '-w2'])).toEqual({
    path: "early fork: its set-up reads the test file's path, in path.js",
    snapshots:
      "early fork: its set-up calls a matcher, or reads the file's snapshots, in snapshots.js",
    now: 'early fork: its set-up reads the clock, in now.js',
    date: 'early fork: its set-up reads the clock, in node_modules/days/index.js',
    library: 'early fork: its set-up reads the clock, in node_modules/stamps/index.js',
    monotonic: 'early fork: its set-up reads the clock, in monotonic.js',
    random: 'early fork: its set-up draws a random number, in random.js',
    timer: 'early fork: its set-up leaves a timer, in timer.js',
    fakes: 'early fork: its set-up starts fake timers with no fixed `now`, in fakes.js',
    kept: 'early fork: its set-up reads the clock, in kept.js',
    past: shared,
    keys: 'early fork: its set-up draws random bytes, in keys.js',
    described: "early fork: its set-up reads the test file's path, in described.js",
    folder: 'early fork: its set-up lists a folder with opendirSync, in folder.js',
    frozen: expect.stringMatching(/^early fork: its set-up reads the .*, in frozen.js$/),
    harmless: shared,
    imported: 'early fork: its set-up reads the clock, in node_modules/stamps/index.js',
    optional: shared,
    formatted: 'early fork: its set-up reads the clock, in formatted.js',
    spied: 'early fork: its set-up reads the clock, in spied.js',
    fixed: shared,
    later: shared,
    accepted: shared,
    context: "early fork: its set-up reads the test file's path, in context.js",
    docblock: "early fork: its set-up reads the file's docblock, in docblock.js",
    pid: 'early fork: its set-up reads process.pid, in pid.js',
  });
});

withForks('an option that a shared set-up could not honour gives an early fork', async () => {
  const options = {
    resolver: { snapshotResolver: './resolver.js' },
    fakes: { fakeTimers: { enableGlobally: true } },
    runtime: { runtime: './runtime.js' },
  };
  const projects = Object.entries(options).map(([name, config]) => ({
    testMatch: [`**/${name}.test.js`],
    transform: {},
    ...config,
  }));
  const project = createProject(
    {
      'resolver.js': `module.exports = { testPathForConsistencyCheck: 'a.js',
        resolveSnapshotPath: (it) => it + '.snap', resolveTestPath: (it) => it.slice(0, -5) };`,
      'runtime.js': `const { createRequire } = require('module');
        const follow = (from, name) => createRequire(from).resolve(name);
        module.exports = require(['jest', '@jest/core', 'jest-runtime'].reduce(follow, __filename)).default;`,
      ...filesWith("test('t', () => {});", Object.keys(options)),
    },
    { config: { projects } },
  );

  expect(await listStarts(project, FORK)).toEqual({
    resolver: "early fork: the project's snapshotResolver is given each file's path",
    fakes:
      'early fork: its set-up starts fake timers with no fixed `now`, through fakeTimers.enableGlobally',
    runtime: 'early fork: the project has a runtime of its own',
  });
});

withForks(
  "a set-up that reads the file's path gets each file's, and still allows a late fork",
  async () => {
    const run = await createForkProject(
      {
        'set-up.js': `${SET_UP} globalThis.seen = expect.getState().testPath;`,
        ...filesWith(`${KIT}
        test.each([1, 2])('NAME %s', () => { note('t', { setUp }); expect(seen).toBe(__filename); });`),
      },
      { config: AFTER_ENV },
    ).run(['--isolated', ...FORK.slice(1)]);

    expect([run.code, distinct(run, 'setUp'), distinct(run, 'pid')]).toEqual([0, 3, 6]);
  },
);

withForks(
  "a state of `expect` that an earlier set-up file has kept gives each file's path [slow]",
  async () => {
    const run = await createProject(
      {
        'first.js': `globalThis.kept = require(${JSON.stringify(require.resolve('expect'))}).expect.getState();`,
        'set-up.js': 'globalThis.seen = kept.testPath;',
        ...filesWith("test('NAME', () => expect(seen).toBe(__filename));"),
      },
      { config: { ...AFTER_ENV, setupFiles: ['./first.js'] } },
    ).run(FORK);

    expect(run.failures).toEqual({ a: '', b: '', c: '' });
  },
);

withForks('a set-up runs again once a path that it has looked at changes', async () => {
  const setUps = {
    cleans: "if (fs.existsSync('left')) fs.rmSync('left');",
    lists: "for (const it of fs.readdirSync('.')) if (it === 'left') fs.rmSync(it);",
  };
  for (const setUp of nonEmpty(Object.values(setUps))) {
    const run = await createProject(
      {
        'set-up.js': `const fs = require('fs'); ${setUp}`,
        ...filesWith(
          "test('NAME', () => require('fs').writeFileSync('left', '', { flag: 'wx' }));",
        ),
      },
      { config: AFTER_ENV },
    ).run(FORK);

    expect(run.failures).toEqual({ a: '', b: '', c: '' });
  }
});

withForks(
  'a set-up sees a link that an earlier file has left, even if it leads nowhere [slow]',
  async () => {
    const run = await createProject(
      {
        'set-up.js':
          "globalThis.link = require('fs').lstatSync('link', { throwIfNoEntry: false });",
        ...filesWith(`test('NAME', () => {
        expect(link).toBeUndefined();
        try { require('fs').symlinkSync('nowhere', 'link'); } catch {}
      });`),
      },
      { config: AFTER_ENV },
    ).run(FORK);

    expect(Object.values(run.statuses).sort()).toEqual(['failed', 'failed', 'passed']);
  },
);

withForks(
  "a set-up sees what an earlier file has done to a folder's mode or times [slow]",
  async () => {
    const cases = [
      ["fs.statSync('out').mode", "fs.chmodSync('out', seen ^ 0o011)"],
      ["fs.lstatSync('out')", "fs.mkdirSync('out/NAME')"],
    ];
    for (const [look, change] of nonEmpty(cases)) {
      const run = await createProject(
        {
          'out/kept': '',
          'set-up.js': `const fs = require('fs'); globalThis.seen = ${look};`,
          ...filesWith(`const fs = require('fs');
        test('NAME', () => {
          const gist = (it) => it.mtimeMs ?? it;
          expect(gist(seen)).toBe(gist(${look}));
          ${change};
        });`),
        },
        { config: AFTER_ENV },
      ).run(FORK);

      expect(run.failures).toEqual({ a: '', b: '', c: '' });
    }
  },
);

withForks(
  'a set-up stays shared when tests write into folders that it has only loaded modules from [slow]',
  async () => {
    const run = await createForkProject(
      {
        'environment.js': `require('./helpers'); ${environment('')}`,
        'helpers/index.js': '',
        'set-up.js': `${SET_UP} require('./helpers'); require('fs').realpathSync(__dirname);`,
        ...filesWith(`${KIT} test('NAME', () => {
        note('t', { setUp });
        for (const it of ['NAME.txt', 'helpers/NAME.txt']) require('fs').writeFileSync(it, '');
      });`),
      },
      { config: { ...AFTER_ENV, testEnvironment: './environment.js', transform: undefined } },
    ).run(FORK);

    expect([run.code, distinct(run, 'setUp')]).toEqual([0, 1]);
  },
);

withForks(
  'a set-up sees what an earlier file has written to its file of variables [slow]',
  async () => {
    const run = await createProject(
      {
        '.env': '',
        'environment.js': environment(
          "process.loadEnvFile(); this.global.last = process.env.LAST ?? '';",
        ),
        ...filesWith(`const fs = require('fs');
      test('NAME', () => {
        expect(last).toBe(fs.readFileSync('.env', 'utf8').slice(5));
        fs.writeFileSync('.env', 'LAST=NAME');
      });`),
      },
      { config: { testEnvironment: './environment.js' } },
    ).run(FORK);

    expect(run.failures).toEqual({ a: '', b: '', c: '' });
  },
);

withForks(
  'each file gets the right set-up when there are more kinds of set-up than a slot can keep [slow]',
  async () => {
    const names = [...'abcdefghij'];
    const files = names.map((name, place) => [
      `${name}.test.js`,
      `/** @jest-environment-options {"kind": ${place % 5}} */ ${KIT}
    test('${name}', () => { note('t', { setUp }); expect(kind).toBe(${place % 5}); });
    ${' '.repeat(place)}`,
    ]);
    const run = await createForkProject(
      {
        'set-up.js': SET_UP,
        'environment.js': environment(
          'this.global.kind = config.projectConfig.testEnvironmentOptions.kind;',
        ),
        ...Object.fromEntries(files),
      },
      { config: { ...AFTER_ENV, testEnvironment: './environment.js' } },
    ).run(FORK);

    expect(run.failures).toEqual(Object.fromEntries(names.map((name) => [name, ''])));
    // Jest orders the files by size, so they take turns among five set-ups, and each displaces another.
    expect(distinct(run, 'setUp')).toBeGreaterThan(5);
  },
);

withForks(
  'a set-up that prints more than can be kept runs again for each file [slow]',
  async () => {
    const run = await createForkProject(
      {
        'set-up.js': `${SET_UP} process.stdout.write('x'.repeat(9 * 2 ** 20));`,
        ...filesWith(`${KIT} test('NAME', () => note('t', { setUp }));`),
      },
      { config: AFTER_ENV },
    ).run([...FORK, '--silent']);

    expect([run.code, distinct(run, 'setUp')]).toEqual([0, 3]);
  },
);

withForks("a file that the set-up loads is still its process's main module [slow]", async () => {
  await expectParity(
    {
      'set-up.js': "require('./b.test.js');",
      ...filesWith(
        "const isMain = module.main === module; test('NAME', () => expect(isMain).toBe(true));",
      ),
    },
    { config: AFTER_ENV, modes: [FORK] },
  );
});

withForks(
  "files share a set-up only if their docblocks agree on the environment's options [slow]",
  async () => {
    const page = (name, host) => `
    /** @jest-environment jsdom
     * @jest-environment-options {"url": "https://${host}/"} */ ${KIT}
    test('${name}', () => { note('t', { setUp }); expect(location.host).toBe('${host}'); });`;
    const run = await createForkProject(
      {
        'set-up.js': SET_UP,
        'a.test.js': page('a', 'one.test'),
        'b.test.js': page('b', 'two.test'),
        'c.test.js': page('c', 'one.test'),
        'd.test.js': `${KIT} test('d', () => { note('t', { setUp }); expect(typeof window).toBe('undefined'); });`,
      },
      { config: AFTER_ENV },
    ).run(FORK);

    expect([run.failures, distinct(run, 'setUp')]).toEqual([{ a: '', b: '', c: '', d: '' }, 3]);
  },
);

withForks(
  'named groups and retries share a set-up, unless it has read their variables [slow]',
  async () => {
    for (const [read, setUps] of [
      ['() => process.env', 1],
      ['((copy) => () => copy)({ ...process.env })', 4],
    ]) {
      const test = (
        group,
      ) => `test('NAME ${group}', isolated({ group: '${group}', retries: 1 }, () => {
      note('t', { setUp });
      expect(variables()).toMatchObject({ JEST_ISOLATED_GROUP: '${group}', JEST_ISOLATED_ATTEMPT: '2' });
    }));`;
      const run = await createForkProject(
        {
          'set-up.js': `${SET_UP} globalThis.variables = ${read};`,
          'a.test.js': `${KIT} ${test('one')}`.replace('NAME', 'a'),
          'b.test.js': `${KIT} ${test('two')}`.replace('NAME', 'b'),
        },
        { config: AFTER_ENV },
      ).run(FORK.slice(1));

      expect([run.code, distinct(run, 'setUp'), distinct(run, 'pid')]).toEqual([0, setUps, 4]);
    }
  },
);

withForks(
  'a group of several files forks from the shared set-up for its first file only [slow]',
  async () => {
    const run = await createForkProject(
      {
        'set-up.js': SET_UP,
        ...filesWith(`/** @jest-isolated */ ${KIT} test('NAME', () => note('alone', { setUp }));`, [
          'x',
          'y',
        ]),
        ...filesWith(
          `${KIT} test('NAME', isolated('both', () => {
        note('both', { setUp });
        expect([expect.getState().testPath, process.env.JEST_ISOLATED_GROUP]).toEqual([__filename, 'both']);
      }));`,
          ['a', 'b'],
        ),
      },
      { config: AFTER_ENV },
    ).run(FORK.slice(1));

    expect([run.code, distinct(run, 'setUp'), distinct(run, 'pid')]).toEqual([0, 2, 3]);
  },
);

withForks(
  'a file that draws random bytes through a function that the set-up has kept gets no late fork [slow]',
  async () => {
    const project = createProject(
      {
        'set-up.js': "globalThis.draw = require('crypto').randomBytes;",
        ...filesWith("draw(4); test('t', () => {});", ['a', 'b']),
      },
      { config: AFTER_ENV },
    );

    expect(await listStarts(project, ['--isolated', ...FORK.slice(1)])).toEqual({
      a: 'set-up fork: loading its file draws random bytes, in a.test.js',
      b: 'set-up fork: loading its file draws random bytes, in b.test.js',
    });
  },
);

withForks(
  "an environment that hands on Node's fetch is shared, and fetch works in each fork [slow]",
  async () => {
    const run = await createForkProject(
      {
        'set-up.js': SET_UP,
        'environment.js': `module.exports = class extends require('jest-environment-jsdom').TestEnvironment {
        constructor(...args) { super(...args); Object.assign(this.global, { fetch, Response }); }
      };`,
        ...filesWith(`${KIT} test('NAME', async () => {
        note('t', { setUp });
        const server = require('http').createServer((_, response) => response.end('NAME'));
        await new Promise((done) => server.listen(0, '127.0.0.1', done));
        const response = await fetch('http://127.0.0.1:' + server.address().port);
        expect(await response.text()).toBe('NAME');
        server.close(), server.closeAllConnections();
      });`),
      },
      { config: { ...AFTER_ENV, testEnvironment: './environment.js' } },
    ).run(FORK);

    expect([run.failures, distinct(run, 'setUp')]).toEqual([{ a: '', b: '', c: '' }, 1]);
  },
);

withForks('ES modules and CommonJS share a set-up [slow]', async () => {
  const run = await createForkProject(
    {
      'set-up.js': SET_UP,
      ...filesWith(`${KIT} test('NAME', () => note('t', { setUp }));`, ['a', 'c']),
      'b.test.mjs': `import { note } from './kit.cjs'; test('b', () => note('t', { setUp }));`,
      'd.test.mjs': `import { note } from './kit.cjs'; test('d', () => note('t', { setUp }));`,
    },
    { config: { ...AFTER_ENV, testMatch: ['**/*.test.*'] } },
  ).run(FORK, { nodeFlags: ['--experimental-vm-modules'] });

  expect([run.failures, distinct(run, 'setUp')]).toEqual([{ a: '', b: '', c: '', d: '' }, 1]);
});

withForks(
  "an environment that extends jsdom's finds jsdom preloaded, unless it sets globals before it loads jsdom [slow]",
  async () => {
    const wrapper = (top) =>
      `${top}
    const isLoaded = Object.keys(require.cache).some((it) => it.includes('/node_modules/jsdom/'));
    module.exports = class extends require('jest-environment-jsdom').TestEnvironment {
      constructor(...args) { super(...args); this.global.isLoaded = isLoaded; }
    };`.replace('require.cache', "require('module')._cache");
    const page = (name) => `/** @jest-environment ./${name}.js */ ${KIT}
    test('${name}', () => note('${name}', { isLoaded }));`;
    const run = await createProject({
      'plain.js': wrapper(''),
      'direct.js':
        wrapper('').replace("'jest-environment-jsdom'", "'jest-environment-' + 'jsdom'") +
        "require('jsdom');",
      'direct.test.js': page('direct'),
      'node_modules/jsdom/index.js': '',
      'prepares.js': wrapper('global.TextEncoder ??= class {};'),
      'plain.test.js': page('plain'),
      'prepares.test.js': page('prepares'),
    }).run(FORK);

    expect(Object.fromEntries(run.notes.map((it) => [it.text, it.isLoaded]))).toEqual({
      plain: true,
      direct: true,
      prepares: false,
    });
  },
);
