import { execFileSync, spawnSync } from 'node:child_process';
import { nonEmpty } from '../../support/non-empty';
import {
  createProject,
  isAlive,
  KIT,
  node,
  noteOf,
  occurrences,
  texts,
  waitFor,
} from '../../support/project';
import { createForkProject, distinct, listStarts, LOADER } from '../../support/forks';
import { needs } from '../../support/system';

const withForks = needs('forks');
/** Skips a test of a feature that came with a later Node than the projects' one. */
const withForksIf = (...args) => (spawnSync(node, args).status === 0 ? withForks : test.skip);
const FORK = ['--isolated', '--isolated-start=fork', '-w1'];

withForks(
  'with forks, a file loads once, and each test has its own state, pid, random numbers and output',
  async () => {
    const run = await createForkProject({
      'a.test.js': `${LOADER} console.log('top', 'level'); let runs = 0;
      const { random } = Math;
      beforeAll(() => note('hook', { loader, draws: [] }));
      test.each([1, 2, 3])('%s', (n) => {
        process.stdout.write('raw ' + n);
        const outer = require('vm').runInThisContext('({ pid: process.pid, draw: Math.random() })');
        const pid = +require('fs').readlinkSync('/proc/self');
        expect([++runs, process.pid, outer.pid, process.execArgv]).toEqual([1, pid, pid, []]);
        note('test', { loader, draws: [Math.random(), random(), outer.draw, require('crypto').randomUUID()] });
      });`,
    }).run([...FORK, '--verbose=false']);

    expect([run.code, run.notes.length]).toEqual([0, 6]);
    expect(['loader', 'pid', 'draws'].map((key) => distinct(run, key))).toEqual([1, 3, 12]);
    expect(['top level', 'raw 1', 'raw 3'].map((it) => occurrences(run.stderr, it))).toEqual([
      1, 1, 1,
    ]);
  },
);

withForks("no two forks take the same values from Node's pools of random bytes", async () => {
  const run = await createForkProject({
    'a.test.js': `${LOADER} URL.createObjectURL(new Blob(['x']));
      const { randomInt, randomUUID } = require('crypto');
      test.each([1, 2, 3])('%s', () => note('test', { loader, draws: [randomUUID(), randomInt(2 ** 47)] }));`,
  }).run(FORK);

  expect(['loader', 'draws'].map((key) => distinct(run, key))).toEqual([1, 6]);
});

withForks(
  '--isolated-list says whether each group will be forked or spawned, and why [slow]',
  async () => {
    const tops = {
      clean:
        "require('https'); require('fs').readFileSync(__filename); clearTimeout(setTimeout(() => {}, 1e4))",
      bytes: "require('crypto').randomUUID()",
      web: 'crypto.getRandomValues(new Uint8Array(1))',
      device: "const fs = require('fs'); fs.closeSync(fs.openSync('/dev/urandom'))",
      wait: 'Atomics.waitAsync(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50)',
      descriptor: "require('fs').openSync(__filename)",
      disk: "require('fs').mkdirSync(__dirname + '/made', { recursive: true })",
      written: "require('fs').writeFileSync(__dirname + '/written', '')",
      number: 'Math.random()',
      once: "once('key', () => 1)",
      pid: 'process.pid',
      socket: "require('net').createServer().listen(__dirname + '/socket').unref()",
      subprocess: "require('child_process').execSync('true')",
      wasi: "require('node:wasi')",
      timer: 'setInterval(() => {}, 1e4).unref()',
    };
    const marks = {
      env: "{ env: { A: '1' } }",
      flags: "{ execArgv: ['--expose-gc'] }",
      named: "'db'",
    };
    const project = createProject(
      Object.fromEntries([
        ...Object.entries(tops).map(([name, top]) => [
          `${name}.test.js`,
          `${KIT} ${top}; test('t', isolated(() => note('ran')));`,
        ]),
        ...Object.entries(marks).map(([name, mark]) => [
          `${name}.test.js`,
          `${KIT} test('t', isolated(${mark}, () => {}));`,
        ]),
        ['whole.test.js', "/** @jest-isolated */ test('t', () => {});"],
      ]),
      { settings: { start: 'fork' } },
    );

    expect(await listStarts(project, ['-w2'])).toEqual({
      clean: 'late fork: loading its file leaves nothing that forks would share',
      bytes: 'set-up fork: loading its file draws random bytes, in bytes.test.js',
      web: 'set-up fork: loading its file draws random bytes, in web.test.js',
      device: 'set-up fork: loading its file draws random bytes, in device.test.js',
      wait: 'set-up fork: loading its file calls Atomics.waitAsync, in wait.test.js',
      descriptor: 'set-up fork: loading its file leaves a descriptor open, in descriptor.test.js',
      disk: 'set-up fork: loading its file changes the disk, in disk.test.js',
      written: 'set-up fork: loading its file changes the disk, in written.test.js',
      number: 'set-up fork: loading its file draws a random number, in number.test.js',
      once: 'set-up fork: loading its file calls once(), in once.test.js',
      pid: 'set-up fork: loading its file reads process.pid, in pid.test.js',
      socket: 'set-up fork: loading its file uses a socket, in socket.test.js',
      subprocess: 'set-up fork: loading its file runs a subprocess, in subprocess.test.js',
      timer: 'set-up fork: loading its file leaves a timer, in timer.test.js',
      wasi: 'set-up fork: loading its file may change the disk through SQLite or WASI, in wasi.test.js',
      env: 'spawn: it has its own env',
      flags: 'spawn: it has its own execArgv',
      named:
        'set-up fork: the group is named, and its file must load with that name in JEST_ISOLATED_GROUP',
      whole: 'set-up fork: its file is isolated as a whole',
    });
    expect(project.notes()).toEqual([]);
    expect((await project.command(['--isolated-list', 'env'])).stdout).toContain(
      '  Starts by spawn, since it has its own env.',
    );
  },
);

withForks('a folder that the top level makes for afterAll is there in every fork', async () => {
  const run = await createProject({
    'a.test.js': `const fs = require('fs'); const folder = fs.mkdtempSync(__dirname + '/made-');
      afterAll(() => fs.rmdirSync(folder));
      test.each([1, 2, 3])('%s', () => { expect(fs.existsSync(folder)).toBe(true); });`,
  }).run(FORK);

  expect([run.code, run.all.length]).toEqual([0, 3]);
});

withForksIf('-p', 'fs.mkstempSync.name')(
  'a file that the top level makes with mkstemp is there in every fork',
  async () => {
    const run = await createProject({
      'a.test.js': `const fs = require('fs'); const { path, fd } = fs.mkstempSync(__dirname + '/made-');
      fs.closeSync(fd);
      afterAll(() => fs.unlinkSync(path));
      test.each([1, 2, 3])('%s', () => { expect(fs.existsSync(path)).toBe(true); });`,
    }).run(FORK);

    expect([run.code, run.all.length]).toEqual([0, 3]);
  },
);

withForks(
  'a file whose load has used the thread pool for file access is loaded again in each fork [slow]',
  async () => {
    const tops = {
      read: "fs.readFile('package.json', () => {})",
      written: "await fs.promises.writeFile('written', '')",
    };
    const project = createProject(
      Object.fromEntries(
        Object.entries(tops).map(([name, top]) => [
          `${name}.test.mjs`,
          `import fs from 'node:fs'; ${top}; test('t', () => {});`,
        ]),
      ),
      { config: { testMatch: ['**/*.test.mjs'] } },
    );
    const run = await project.command([...FORK, '--isolated-list', '--json'], {
      nodeFlags: ['--experimental-vm-modules'],
    });

    expect(JSON.parse(run.stdout).groups.map(({ start }) => start)).toEqual([
      {
        how: 'set-up fork',
        why: expect.stringMatching(
          /^loading its file (leaves work going on|starts a thread), in read\.test\.mjs$/,
        ),
      },
      {
        how: 'set-up fork',
        why: expect.stringMatching(
          /^loading its file (changes the disk|starts a thread), in written\.test\.mjs$/,
        ),
      },
    ]);
  },
);

withForks(
  "importing node:process allows a late fork, and each fork's pid is its own [slow]",
  async () => {
    const tops = {
      whole: "import process from 'node:process'; const read = () => process.pid;",
      named: "import { cwd } from 'node:process'; const read = () => globalThis.process.pid;",
      later: "import { read } from './reads.mjs';",
      copied: "import { pid } from 'node:process'; const copy = pid; const read = () => copy;",
    };
    const project = createProject(
      {
        ...Object.fromEntries(
          Object.entries(tops).map(([name, top]) => [
            `${name}.test.mjs`,
            `import fs from 'node:fs'; ${top}
          test.each([1, 2])('%s', () => expect(read()).toBe(+fs.readlinkSync('/proc/self')));`,
          ]),
        ),
        'reads.mjs': "import { pid } from 'process'; export const read = () => pid;",
      },
      { config: { testMatch: ['**/*.test.mjs'] }, settings: { forkSafe: ['<rootDir>/reads.mjs'] } },
    );
    const options = { nodeFlags: ['--experimental-vm-modules'] };

    expect(await listStarts(project, FORK, options)).toEqual({
      copied: 'set-up fork: loading its file imports process.pid, in copied.test.mjs',
      later: expect.stringMatching(/^late fork/),
      named: expect.stringMatching(/^late fork/),
      whole: expect.stringMatching(/^late fork/),
    });
    expect((await project.run(FORK, options)).json).toMatchObject({ numPassedTests: 8 });
  },
);

withForks("Babel's copy of `process` gives each fork its own pid [slow]", async () => {
  const run = await createForkProject({
    'a.test.js': `${LOADER}
      const copy = Object.defineProperty({}, 'pid', Object.getOwnPropertyDescriptor(process, 'pid'));
      test.each([1, 2])('%s', () => { note('t', { loader }); expect(copy.pid).toBe(process.pid); });`,
  }).run(FORK);

  expect([run.code, distinct(run, 'loader')]).toEqual([0, 1]);
});

withForks('forkSafe accepts the draws of the modules that it names, and no others', async () => {
  const draws = 'exports.seed = Math.random(); exports.next = () => Math.random();';
  const tops = {
    named: "require('ids').next()",
    folder: "require('./seeds/one')",
    other: "require('other')",
    known: "require('shell-quote')",
    asked: "require('shell-quote').next()",
    through: "require('through')",
  };
  const project = createProject(
    {
      'node_modules/ids/index.js': draws,
      'node_modules/other/index.js': draws,
      'node_modules/shell-quote/index.js': draws,
      'node_modules/through/index.js': "exports.id = require('shell-quote').next();",
      'seeds/one.js': draws,
      ...Object.fromEntries(
        Object.entries(tops).map(([name, top]) => [
          `${name}.test.js`,
          `${top}; test('t', () => {});`,
        ]),
      ),
    },
    { settings: { forkSafe: ['ids', '<rootDir>/seeds'] } },
  );
  const late = expect.stringMatching(/^late fork/);

  expect(await listStarts(project, FORK)).toEqual({
    named: late,
    folder: late,
    known: late,
    through:
      'set-up fork: loading its file draws a random number, in node_modules/shell-quote/index.js',
    other: 'set-up fork: loading its file draws a random number, in node_modules/other/index.js',
    asked:
      'set-up fork: loading its file draws a random number, in node_modules/shell-quote/index.js',
  });
});

test('a path in forkSafe that does not exist stops the run', async () => {
  const run = await createProject(
    { 'a.test.js': `${KIT} test('t', () => note('ran'));` },
    { settings: { forkSafe: ['./sedes'] } },
  ).run();

  expect([run.code, run.notes]).toEqual([2, []]);
  expect(run.stderr).toMatch(/"forkSafe".* paths that exist.*'\.\/sedes'/);
});

withForks(
  'forked retries and repeats share one load of the file, unless that load has read the attempt number [slow]',
  async () => {
    const body =
      "test('t', () => { note('t', { loader, file: __filename, attempt: attempt() }); expect(attempt()).toBe('3'); });";
    const project = createForkProject({
      'late.test.js': `${LOADER} const attempt = () => process.env.JEST_ISOLATED_ATTEMPT; ${body}`,
      'reads.test.js': `${LOADER} const copy = { ...process.env }; const attempt = () => copy.JEST_ISOLATED_ATTEMPT; ${body}`,
    });
    for (const [flag, code] of [
      ['--isolated-retries=2', 0],
      ['--isolated-repeat=3', 1],
    ]) {
      const run = await project.run([...FORK, flag]);
      const of = (name) => ({
        notes: run.notes.filter(({ file }) => file.endsWith(`${name}.test.js`)),
      });

      expect([run.code, distinct(of('late'), 'loader'), distinct(of('reads'), 'loader')]).toEqual([
        code,
        1,
        3,
      ]);
      expect(run.notes.map(({ attempt }) => attempt).join('')).toBe('123123');
    }
  },
);

withForks(
  'audit forks the tests that it runs alone from one load of their file [slow]',
  async () => {
    const run = await createForkProject({
      'a.test.js': `${LOADER} let state = 0;
      test('sets', () => { note('t', { loader }); state = 1; });
      test('needs', () => { note('t', { loader }); expect(state).toBe(1); });`,
    }).command(['audit', '--isolated-start=fork', '--json']);

    expect(JSON.parse(run.stdout).differences).toMatchObject([
      { test: 'a.test.js::needs', alone: 'failed' },
    ]);
    expect([distinct(run, 'loader'), distinct(run, 'pid')]).toEqual([1, 3]);
  },
);

withForks("a template's death fails only its running test, and leaves no survivor", async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      test('before', () => {});
      test('orphan', () => {
        const { pid } = require('child_process').spawn('sleep', ['100'], { detached: true, stdio: 'ignore' });
        note('brood', { pids: [pid, process.pid] });
        process.kill(process.ppid, 'SIGKILL');
        for (;;);
      });
      test('after', () => {});`,
  }).run(FORK);

  expect(run.statuses).toEqual({ before: 'passed', orphan: 'failed', after: 'passed' });
  expect(run.failures.orphan).toContain('SIGKILL');
  await waitFor(() => !nonEmpty(noteOf(run, 'brood').pids).some(isAlive));
});

withForks(
  'a file that loads an addon is spawned, and an addon that a forked test loads runs its exit handlers [slow]',
  async () => {
    const project = createProject({
      'addon.c': `#include <stdio.h>
      #include <stdlib.h>
      static void bye(void) { printf("handler ran"); }
      void *napi_register_module_v1(void *env, void *exports) { atexit(bye); if (getenv("QUIT")) exit(9); return exports; }`,
      'top.test.js': `${KIT} console.log('before', 'addon'); require('./addon.node');
      test.each([1, 2])('top %s', () => note('top', { parent: process.ppid }));`,
      'body.test.js': `const { expectExit } = require('jest-isolated');
      test('exits', () => { expectExit({ code: 4, stdout: 'handler ran' }); require('./addon.node'); process.exit(4); });
      test('quits', () => { expectExit({ signal: 'SIGABRT', stdout: 'handler ran' }); process.env.QUIT = '1'; require('./addon.node'); });`,
    });
    execFileSync('cc', ['-shared', '-fPIC', '-o', 'addon.node', 'addon.c'], {
      cwd: project.folder,
    });
    const { child, done } = project.start(FORK);
    const run = await done;
    // Node itself aborts if an addon calls `exit` as it loads, and a fork must do the same.
    const plain = spawnSync(node, ['-e', "require('./addon.node')"], {
      cwd: project.folder,
      env: { QUIT: '1' },
    });

    expect(plain.signal).toBe('SIGABRT');
    expect([run.code, run.all.length, occurrences(run.stderr, 'before addon')]).toEqual([0, 4, 1]);
    expect(run.notes.map(({ parent }) => parent)).toEqual([child.pid, child.pid]);
    expect(await listStarts(project, [...FORK, 'top'])).toEqual({
      top: 'spawn: its file loads the addon addon.node',
    });
  },
);

withForksIf('-e', "require('node:ffi')")(
  'a library opened through node:ffi is treated like an addon when forking',
  async () => {
    const open = (load) => `${load}('node:ffi').dlopen(__dirname + '/library.so', {})`;
    const top = (load) =>
      `${KIT} ${open(load)}; test('top', () => note('top', { parent: process.ppid }));`;
    const project = createProject({
      'library.c': `#include <stdio.h>
      #include <stdlib.h>
      static void bye(void) { printf("handler ran"); }
      __attribute__((constructor)) static void start(void) { atexit(bye); if (getenv("QUIT")) exit(9); }`,
      'required.test.js': top('require'),
      'outer.test.js': top("require('vm').runInThisContext('process').getBuiltinModule"),
      'body.test.js': `const { expectExit } = require('jest-isolated');
      test('exits', () => { expectExit({ code: 4, stdout: 'handler ran' }); ${open('require')}; process.exit(4); });
      test('quits', () => { expectExit({ code: 9, stdout: 'handler ran' }); process.env.QUIT = '1'; ${open('require')}; });`,
    });
    execFileSync('cc', ['-shared', '-fPIC', '-o', 'library.so', 'library.c'], {
      cwd: project.folder,
    });
    const { child, done } = project.start(FORK);
    const run = await done;

    expect(run.failures).toEqual({ top: '', exits: '', quits: '' });
    expect([run.code, ...run.notes.map(({ parent }) => parent)]).toEqual([0, child.pid, child.pid]);
  },
);

withForks(
  'where forks cannot be trusted, processes are spawned, and one notice says why [slow]',
  async () => {
    const project = createProject({
      'a.test.js': `${KIT} test.each([1, 2])('%s', () => note('t', { parent: process.ppid }));`,
      'empty.js': '',
      'future.js':
        "Object.defineProperty(process, 'version', { value: 'v99.0.0' }); require(process.argv.splice(2, 1)[0]);",
      'mips.js':
        "Object.defineProperty(process, 'arch', { get: () => (/support.js/.test(Error().stack) ? 'mips' : 'x64') }); require(process.argv.splice(2, 1)[0]);",
    });
    for (const [options, reason] of [
      [
        { env: { NODE_OPTIONS: '--require ./empty.js' } },
        '--require does not carry over to a fork',
      ],
      [
        { nodeFlags: ['future.js'] },
        'forks have been tried on Node 20, 22, 24, 26, and this is v99.0.0',
      ],
      [{ nodeFlags: ['mips.js'] }, 'forks need Linux x64 with glibc, and this is linux mips'],
    ]) {
      const { child, done } = project.start(FORK, options);
      const run = await done;

      expect(
        occurrences(run.stderr, `Processes are spawned and not forked, since ${reason}.`),
      ).toBe(1);
      expect([run.code, ...run.notes.map(({ parent }) => parent)]).toEqual([
        0,
        child.pid,
        child.pid,
      ]);
    }
  },
);

for (const flag of [
  '--process-timeout=600s',
  '--config-file=node.config.json',
  '--experimental-config-file=node.config.json',
  '--experimental-default-config-file',
]) {
  const [name] = flag.split('=');
  withForksIf(
    '-e',
    `assert(child_process.execFileSync(process.execPath, ['--help']).includes('${name}'))`,
  )(
    `with Node's ${name}, processes are spawned instead of forked, and a notice says why`,
    async () => {
      const { child, done } = createProject(
        {
          'a.test.js': `${KIT} test('t', () => note('t', { parent: process.ppid }));`,
          'node.config.json': '{}',
        },
        { settings: { execArgv: [flag] } },
      ).start(FORK);
      const run = await done;

      expect(run.stderr).toContain(`not forked, since ${name} does not carry over to a fork.`);
      expect([run.code, noteOf(run, 't').parent]).toEqual([0, child.pid]);
    },
  );
}

withForks(
  'without koffi, a run that forks says what to install, and a run that spawns loads no code for forks [slow]',
  async () => {
    const project = createProject(
      {
        'a.test.js': `${KIT} test('t', isolated(() => note('ran')));`,
        'loaded.js':
          "module.exports = () => console.log('loaded:', Object.keys(require.cache).filter((it) => /node_modules.(koffi|@koromix)|dist.fork/.test(it)));",
        'hide.js': `const Module = require('module'); const { _resolveFilename } = Module;
        Module._resolveFilename = (name, ...rest) => _resolveFilename(name === 'koffi' ? 'not-installed' : name, ...rest);
        require(process.argv.splice(2, 1)[0]);`,
      },
      { config: { globalTeardown: './loaded.js' } },
    );
    const refused = await project.run(FORK, { nodeFlags: ['hide.js'] });
    const spawned = await project.run(['--isolated-start=spawn']);

    expect([refused.code, refused.notes]).toEqual([2, []]);
    expect(refused.stderr).toContain('`npm install --include=optional`');
    expect([spawned.code, spawned.stdout]).toEqual([0, expect.stringContaining('loaded: []')]);
  },
);

withForks(
  'a fork can still run a worker thread after many garbage collections [slow]',
  async () => {
    const run = await createProject(
      {
        'a.test.js': `test.each([1, 2])('%s', async () => {
        for (let n = 0; n < 8; n++) gc();
        await require('events').once(new (require('worker_threads').Worker)('gc()', { eval: true }), 'exit');
      }, 30000);`,
      },
      { settings: { execArgv: ['--expose-gc'] } },
    ).run(FORK);

    expect([run.statuses, run.stderr]).toEqual([
      { 1: 'passed', 2: 'passed' },
      expect.not.stringContaining('not forked'),
    ]);
  },
);

withForks(
  "a file whose load leaves V8 compiling is loaded again in each fork, and threads see none of a template's flags [slow]",
  async () => {
    const run = await createForkProject({
      'a.test.js': `${LOADER} const compiled = WebAssembly.compile(new Uint8Array([0, 97, 115, 109, 1, 0, 0, 0]));
      test.each([1, 2])('%s', async () => {
        note('t', { loader });
        await compiled;
        const code = "require('worker_threads').parentPort.postMessage(process.execArgv)";
        const worker = new (require('worker_threads').Worker)(code, { eval: true });
        expect(JSON.stringify(await require('events').once(worker, 'message'))).toBe('[[]]');
      });`,
    }).run(FORK);

    expect([run.statuses, distinct(run, 'loader')]).toEqual([{ 1: 'passed', 2: 'passed' }, 2]);
  },
);

withForks('a test that kills the waiting fork costs no test its result [slow]', async () => {
  const run = await createForkProject({
    'a.test.js': `${KIT} test.each([1, 2, 3])('%s', async (n) => {
      note('ran ' + n);
      if (n !== 1) return;
      const fs = require('fs');
      const parentOf = (pid) => { try { return +fs.readFileSync('/proc/' + pid + '/stat', 'latin1').split(') ').pop().split(' ')[1]; } catch {} };
      const findSibling = () => fs.readdirSync('/proc').map(Number).find((it) => it !== process.pid && parentOf(it) === process.ppid);
      while (!findSibling()) await sleep(10);
      process.kill(findSibling(), 'SIGKILL');
    });`,
  }).run(FORK);

  expect([run.code, texts(run).sort()]).toEqual([0, ['ran 1', 'ran 2', 'ran 3']]);
});
