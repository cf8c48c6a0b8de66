import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createForkProject, distinct, listStarts, OWN_PID } from '../../support/forks';
import { nonEmpty } from '../../support/non-empty';
import { createProject, KIT, occurrences } from '../../support/project';
import { each, slow } from '../../support/slow';
import { needs } from '../../support/system';

const withForks = needs('forks');
const startBy = (start, isolate = 'file') => [
  `--isolated=${isolate}`,
  `--isolated-start=${start}`,
  '-w1',
];

const IN_ORDER = `module.exports = class extends require('@jest/test-sequencer').default {
  sort(tests) { return tests.sort((a, b) => (a.path < b.path ? -1 : 1)); }
};`;

const compile = ({ folder }, name) =>
  execFileSync('cc', ['-shared', '-fPIC', '-o', name, name.replace(/\.\w+$/, '.c')], {
    cwd: folder,
  });

/**
 * Ways in which a load looks at the disk. Each has an expression for what
 * the load sees, and a change after which a new load sees something else.
 */
const LOOKS = {
  cwd: {
    look: "(process.chdir(at('build')), () => fs.existsSync('stray'))",
    change: "fs.rmSync(at('build'), { recursive: true }); write('build/stray')",
  },
  missing: {
    look: "attempt(() => require('./later'))",
    change: "write('later.js', 'module.exports = 1')",
  },
  shadowed: { look: "require('./data')", change: "write('data.js', 'module.exports = 2')" },
  linked: { look: "require('./link/value')", change: "relink('deep/two')" },
  upward: { look: "fs.existsSync(at('link/../made'))", change: "write('one/made')" },
  cached: { look: "fs.existsSync(at('cache/made'))", change: "write('cache/made')" },
  installed: {
    look: "require('kept')",
    change: "write('node_modules/kept/index.js', 'exports.a = 1')",
  },
};

/** Makes a project with a folder for each look. `filesFor` gives the set-up and the tests of one folder. */
function projectOfLooks(names, filesFor) {
  const files = names.flatMap((name) => {
    const { look, change } = LOOKS[name];
    const head = `const fs = require('fs'); const at = (it) => __dirname + '/' + it;
      const attempt = (load) => { try { return load(); } catch { return 'missing'; } };
      const write = (it, text = '') => { fs.mkdirSync(require('path').dirname(at(it)), { recursive: true }); fs.writeFileSync(at(it), text); };
      const relink = (to) => { fs.unlinkSync(at('link')); fs.symlinkSync(to, at('link')); };`;
    const own = {
      'build/kept': '',
      'data.json': '1',
      'one/in/value.js': 'module.exports = 1',
      'deep/two/value.js': 'module.exports = 2',
      'node_modules/kept/index.js': '',
      'set-up.js': '',
      ...filesFor({
        head,
        load: `globalThis.seen = ${look}; globalThis.loader = ${OWN_PID.replace('./', '../')};`,
        change,
        report: `require('../kit.cjs').note('${name}', { loader, seen: typeof seen === 'function' ? seen() : seen })`,
      }),
    };
    return Object.entries(own).map(([file, text]) => [`${name}/${file}`, text]);
  });
  const projects = names.map((name) => ({
    rootDir: `<rootDir>/${name}`,
    cacheDirectory: '<rootDir>/cache',
    setupFilesAfterEnv: ['./set-up.js'],
    transform: {},
  }));
  const project = createForkProject(
    { ...Object.fromEntries(files), 'in-order.js': IN_ORDER },
    { config: { projects, testSequencer: './in-order.js' } },
  );
  for (const name of names) fs.symlinkSync('one/in', project.file(`${name}/link`));
  return project;
}

/** Runs three steps for each look, of which the second changes the disk, and compares forks with spawned processes. */
async function expectLooksAsSpawned(names, isolate, filesFor) {
  const [spawned, forked] = await Promise.all(
    ['spawn', 'fork'].map((start) => projectOfLooks(names, filesFor).run(startBy(start, isolate))),
  );
  const sights = (run) => run.notes.map(({ text, seen }) => [text, seen]);

  expect([spawned.code, forked.code]).toEqual([0, 0]);
  expect(sights(forked)).toEqual(sights(spawned));
  for (const name of nonEmpty(names)) {
    const [first, second, third] = forked.notes.filter(({ text }) => text === name);
    expect([name, second.loader, second.seen]).toEqual([name, first.loader, first.seen]);
    expect([name, third.seen]).not.toEqual([name, first.seen]);
  }
}

withForks.each([['cwd, missing, upward'], ['shadowed, linked, cached, installed']])(
  'a set-up is shared only until a test changes what it has found on the disk: %s [slow]',
  (names) =>
    expectLooksAsSpawned(names.split(', '), 'file', ({ head, load, change, report }) => ({
      'set-up.js': `${head} ${load}`,
      'a.test.js': `test('a', () => ${report});`,
      'b.test.js': `${head} test('b', () => { ${report}; ${change}; });`,
      'c.test.js': `test('c', () => ${report});`,
    })),
);

withForks("a file's load is shared only until a test changes what the load has found [slow]", () =>
  expectLooksAsSpawned(['missing', 'cached'], 'test', ({ head, load, change, report }) => ({
    'a.test.js': `${head} ${load}
      test('a', () => ${report});
      test('b', () => { ${report}; ${change}; });
      test('c', () => ${report});`,
  })),
);

withForks(
  "a fork enters the run's working directory anew once a test has replaced that folder [slow]",
  async () => {
    const project = createProject(
      {
        'work/kept': '',
        'in-order.js': IN_ORDER,
        'a.test.js': `const fs = require('fs'); const work = __dirname + '/work';
        test('replaces', () => { fs.rmSync(work, { recursive: true }); fs.mkdirSync(work); fs.writeFileSync(work + '/new', ''); });`,
        'b.test.js':
          "test('finds', () => expect(require('fs').readdirSync('.')).toEqual(['new']));",
      },
      { config: { testSequencer: './in-order.js' } },
    );
    const run = await project.command(startBy('fork'), { cwd: 'work' });

    expect([run.code, run.stderr]).toEqual([0, expect.stringContaining('2 passed, 2 total')]);
    expect(run.stderr).not.toContain('not forked');
  },
);

withForks('a load is shared only if all that it calls is known to be harmless', async () => {
  const tops = {
    cpu: ['process.cpuUsage()', 'calls process.cpuUsage'],
    memory: ['process.memoryUsage.rss()', 'calls process.memoryUsage.rss'],
    signal: ['process.kill(0, 0)', 'calls process.kill'],
    load: ["require('os').loadavg()", 'calls os.loadavg'],
    heap: ["require('v8').getHeapStatistics()", 'calls v8.getHeapStatistics'],
    unlisted: ["require('inspector')", 'loads node:inspector'],
    context: ["require('vm').runInNewContext('1')", 'makes a vm context'],
    uuid: [
      "require('fs').readFileSync('/proc/sys/kernel/random/uuid')",
      'reads /proc/sys/kernel/random/uuid',
    ],
    self: ["require('fs').readlinkSync('/proc/self')", 'reads /proc/self'],
    linked: ["require('fs').readFileSync('kernel/uuid')", 'reads kernel/uuid'],
    space: ["require('fs').statfsSync('.')", "reads the disk's free space"],
    now: ['Date.now()', 'reads the clock'],
    date: ['new Date()', 'reads the clock'],
    file: ["new File([], 'a')", 'reads the clock'],
    jest: ['jest.now()', 'reads the clock'],
    mocked: ["jest.replaceProperty(process, 'ppid', 1)", 'mocks process.pid or process.ppid'],
  };
  const harmless = `require('os').tmpdir(); require('crypto').createHash('md5').digest(); process.stdin;
    require('zlib').gzipSync(''); process.cwd(); new Date(0); () => new Date();`;
  const project = createProject(
    Object.fromEntries(
      Object.entries({ ...tops, harmless: [harmless] }).map(([name, [top]]) => [
        `${name}.test.js`,
        `${top}; test('t', () => {});`,
      ]),
    ),
  );
  fs.symlinkSync('/proc/sys/kernel/random', project.file('kernel'));

  expect(await listStarts(project, startBy('fork', 'test'))).toEqual({
    ...Object.fromEntries(
      Object.entries(tops).map(([name, [, effect]]) => [
        name,
        `set-up fork: loading its file ${effect}, in ${name}.test.js`,
      ]),
    ),
    harmless: expect.stringMatching(/^late fork/),
  });
});

/** Runs two files with one set-up, spawned and forked. Expects both runs to pass, and returns the forked one. */
async function expectPassAsSpawned(setUp, body, config = {}) {
  const source = (name) =>
    `${KIT} test('${name}', async () => { ${body}; note('t', { setUp, draws: globalThis.draws }); });`;
  const [spawned, forked] = await Promise.all(
    ['spawn', 'fork'].map((start) =>
      createForkProject(
        {
          'set-up.js': `globalThis.setUp = ${OWN_PID}; ${setUp}`,
          'a.test.js': source('a'),
          'b.test.js': source('b'),
        },
        { config: { setupFilesAfterEnv: ['./set-up.js'], ...config } },
      ).run(startBy(start)),
    ),
  );

  expect([spawned.failures, spawned.code]).toEqual([{ a: '', b: '' }, 0]);
  expect([forked.failures, forked.code]).toEqual([{ a: '', b: '' }, 0]);
  return forked;
}

each(withForks, ['node', slow('jsdom')])(
  'what a shared set-up has saved or frozen stays as it is, in the %s environment',
  async (testEnvironment) => {
    const run = await expectPassAsSpawned(
      `globalThis.save = () => [Date, Date.now, performance.now, process.hrtime, require('crypto').randomBytes, expect.getState()];
      globalThis.saved = save();
      globalThis.variables = { ...Object.freeze(process.env) };`,
      `expect(save().map((it, place) => it === saved[place])).not.toContain(false);
      expect({ ...process.env }).toEqual(variables);
      expect([Date.now, Math.random].join()).toBe('function now() { [native code] },function random() { [native code] }');
      expect(Object.keys(globalThis)).not.toContain('Date');
      const real = new Date(0);
      expect(real.constructor).toBe(Date);
      jest.useFakeTimers({ now: 0 });
      expect(new Date()).toStrictEqual(real);
      jest.useRealTimers();
      globalThis.draws = require('vm').runInNewContext('Math.random()')`,
      { testEnvironment },
    );

    expect([distinct(run, 'setUp'), distinct(run, 'draws')]).toEqual([1, 2]);
  },
);

withForks("a set-up's mock of the pid holds in each file [slow]", async () => {
  const run = await expectPassAsSpawned(
    "Object.defineProperty(process, 'pid', { value: 42 }); console.log('set', 'up');",
    `expect(Object.getOwnPropertyDescriptor(process, 'pid')).toEqual({
      ...Object.getOwnPropertyDescriptor(require('vm').runInThisContext('process'), 'pid'), value: 42 })`,
  );

  expect([distinct(run, 'setUp'), occurrences(run.stderr, 'set up')]).toEqual([2, 2]);
});

withForks(
  "each fork has a stdin of its own, which stays open like a spawned process's [slow]",
  async () => {
    const run = await expectPassAsSpawned(
      'globalThis.input = process.stdin;',
      `const lines = require('readline').createInterface({ input });
    const answer = new Promise((resolve) => lines.question('', resolve));
    setTimeout(() => input.emit('data', 'x\\n'), 20);
    expect(await answer).toBe('x');
    expect(() => require('fs').readSync(0, Buffer.alloc(1))).toThrow('EAGAIN');
    globalThis.draws = require('fs').fstatSync(0).ino;
    input.destroy()`,
    );

    expect([distinct(run, 'setUp'), distinct(run, 'draws')]).toEqual([1, 2]);
  },
);

withForks.each(['node', 'jsdom'])(
  "a fork's uptime leaves out the time for which its template has waited, in the %s environment [slow]",
  async (testEnvironment) => {
    const run = await createProject(
      {
        'a.test.js': `${KIT} const clocks = () => ({ own: performance.now(), uptime: process.uptime() * 1000 });
        test('waits', async () => { await sleep(1000); note('waits', clocks()); });
        test('follows', () => note('follows', { ...clocks(), lag: Date.now() - performance.timeOrigin - performance.now() }));`,
      },
      { config: { testEnvironment } },
    ).run(startBy('fork', 'test'));
    const [waits, follows] = run.notes;

    expect(follows.own).toBeLessThan(waits.own);
    expect(follows.uptime).toBeLessThan(waits.uptime);
    expect(Math.abs(follows.lag)).toBeLessThan(500);
  },
);

withForks(
  'a crash in the destructor of an addon that a forked test loads fails the file',
  async () => {
    const project = createProject({
      'addon.c': `__attribute__((destructor)) static void end(void) { *(volatile int *)20 = 1; }
      void *napi_register_module_v1(void *env, void *exports) { return exports; }`,
      // Newer Node joins a thread of `tls` as it exits, and a read by the thread pool starts threads that last.
      'a.test.js': `require('tls');
      test('loads', async () => { await require('fs').promises.stat('.'); require('./addon.node'); });`,
    });
    compile(project, 'addon.node');

    for (const start of ['spawn', 'fork']) {
      const run = await project.run(startBy(start, 'test'));

      expect([run.code, run.files[0].message]).toEqual([
        1,
        expect.stringMatching(/SIGSEGV.*at exit/),
      ]);
      expect(run.stderr).not.toContain('not forked');
    }
  },
);

withForks(
  "under LD_PRELOAD, processes are spawned, so that a library's check at exit counts",
  async () => {
    const project = createProject({
      'check.c': `#include <stdlib.h>
      #include <unistd.h>
      __attribute__((destructor)) static void check(void) { if (getenv("HAS_LEAKED")) _exit(23); }`,
      'a.test.js': "test('leaks', () => { process.env.HAS_LEAKED = '1'; });",
    });
    compile(project, 'check.so');
    const run = await project.run(startBy('fork'), {
      env: { LD_PRELOAD: project.file('check.so') },
    });

    expect([run.code, run.files[0].message]).toEqual([1, expect.stringContaining('code 23')]);
    expect(run.stderr).toContain('not forked, since LD_PRELOAD does not carry over to a fork.');
  },
);
