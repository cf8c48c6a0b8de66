import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { addAddon } from '../../support/addon';
import { copyOf, hostIn } from '../../support/hosts';
import { JUNIT, readJunit } from '../../support/junit';
import { nonEmpty } from '../../support/non-empty';
import { createProject, KIT, texts } from '../../support/project';
import { each, slow } from '../../support/slow';
import { needs } from '../../support/system';

const HEAD = `${KIT} const { expectExit } = require('jest-isolated'); const { call } = require('./binding');`;
const BINDING = `const addon = require('./addon.node');
exports.call = (name) => {
  return addon[name]();
};`;
const AT_THE_CALL =
  /> 3 \| {3}return addon\[name\]\(\);[^]*\(binding\.js:3:21\)\s+at .*a\.test\.js:2:/;
const LIST = 'Native addons that the process had loaded:\n  addon.node';

const projectWith = (source, options = {}, files = {}) =>
  addAddon(
    createProject({ 'binding.js': BINDING, 'a.test.js': `${HEAD}\n${source}`, ...files }, options),
  );
const eachCall = (rows) =>
  `test.each(${JSON.stringify(rows.map(([name]) => name))})('%s', isolated((name) => { call(name); }));`;
const opening = (failure) => failure.split('\n\n')[0].replace(/0x7[\da-f]{11}/, '0x…');
const headline = (signal) => expect.stringMatching(`^Process crashed with ${signal} \\(`);

const withHandler = needs('the crash handler');

withHandler(
  'each kind of crash names its native function and the line that called it',
  async () => {
    const rows = [
      ['parse', 'SIGSEGV', 'read address 0xc in read_header'],
      ['writeToNull', 'SIGSEGV', 'wrote to address 0x0 in write_to_null'],
      ['callNull', 'SIGSEGV', 'called address 0x0 in call_null'],
      ['useWildPointer', 'SIGSEGV', 'used an invalid address in use_wild_pointer'],
      ['crashInLibc', 'SIGSEGV', 'read address 0x0 in libc.so.6, called from crash_in_libc'],
      ['recurse', 'SIGSEGV', 'overflowed the stack in recurse'],
      ['readPastFile', 'SIGBUS', 'read address 0x… in read_past_file'],
      ['trap', 'SIGILL', 'hit a trap or a bad instruction in trap'],
      ['divideByZero', 'SIGFPE', 'made an arithmetic error in divide_by_zero'],
      ['abort', 'SIGABRT', 'aborted in call_abort'],
      [
        'failAssertion',
        'SIGABRT',
        'aborted in __assert_fail (libc.so.6), called from fail_assertion',
      ],
    ];
    const project = projectWith(eachCall(rows), { config: JUNIT });
    const { failures } = await project.run();

    for (const [name, signal, words] of nonEmpty(rows)) {
      expect(opening(failures[name]).split('\n')).toEqual([
        headline(signal),
        `It ${words} (addon.node).`,
      ]);
      expect(failures[name]).toMatch(AT_THE_CALL);
      expect(failures[name]).not.toContain(LIST);
    }
    expect(failures.parse).toContain(
      'Native stack:\n  read_header (addon.node)\n  parse (addon.node)',
    );
    expect(failures.failAssertion).toMatch(/Last output:\n.*Assertion `zero' failed/);
    expect(readJunit(project.read('junit.xml')).parse).toContain('0xc in read_header (addon.node)');
  },
);

withHandler(
  'a crash with a broken heap or stack, or on another thread, is still reported with its own signal [slow]',
  async () => {
    const THREAD = 'The crash was not on the main thread, so earlier work may be the cause.';
    const IN_FREE =
      /^It aborted in c?free \(libc\.so\.6\), called from break_heap \(addon\.node\)\.$/;
    const rows = [
      ['breakHeap', 'SIGABRT', expect.stringMatching(IN_FREE)],
      ['smashStack', 'SIGSEGV', 'It read address 0xc in read_header (addon.node).'],
      [
        'crashOnThread',
        'SIGSEGV',
        'It wrote to address 0x0 in write_to_null (addon.node).',
        THREAD,
      ],
      ['abortOnThreads', 'SIGABRT', 'It aborted in call_abort (addon.node).', THREAD],
      ['breakHeapOnThread', 'SIGABRT', expect.stringMatching(IN_FREE), THREAD],
      ['recurseOnThread', 'SIGSEGV'],
    ];
    const { failures } = await projectWith(eachCall(rows)).run();

    for (const [name, signal, ...lines] of nonEmpty(rows)) {
      expect(opening(failures[name]).split('\n')).toEqual([headline(signal), ...lines]);
      expect(failures[name]).toMatch(/> \d \| /);
    }
    expect(failures.recurseOnThread).toContain(LIST);
    expect(failures.breakHeap).toMatch(/Last output:\n {2}(free\(\)|double free).*\n\nRerun/);
  },
);

withHandler('a crash in a worker thread shows the stack of that thread [slow]', async () => {
  const project = projectWith(
    `test('waits', isolated(() => new Promise(() => {
      new (require('node:worker_threads').Worker)(require.resolve('./thread'));
    })), 60000);`,
    {},
    { 'thread.js': "require('./binding').call('parse');" },
  );
  const { failures } = await project.run();

  expect(failures.waits).toMatch(/read_header \(addon\.node\)\.\nThe crash was not on the main/);
  expect(failures.waits).toMatch(/\(binding\.js:3:21\)\s+at .*thread\.js:1:/);
});

withHandler(
  'the main thread stands still while the crash of another thread is reported [slow]',
  async () => {
    // A main thread that kept running would win the race only by chance, so the test runs six
    // times.
    const project = projectWith(
      "test.each([1, 2, 3, 4, 5, 6])('%s', isolated(() => { call('outliveThread'); }));",
    );
    const { failures } = await project.run(['-w1']);

    expect(Object.values(failures)).toEqual(
      Array(6).fill(expect.stringMatching(/SIGSEGV.*\nIt wrote to address 0x0 in write_to_null/)),
    );
  },
);

withHandler(
  'a native crash shows its TypeScript line, whether the process is spawned, forked or on a host [slow]',
  async () => {
    const project = addAddon(
      createProject(
        {
          'parser.ts': `interface Addon {
            parse(): void;
          }
          const addon: Addon = require('./addon.node');
          export function parse(): void {
            addon.parse();
          }`,
          'a.test.ts': `import { isolated } from 'jest-isolated';
          test('unmarked', async () => (await import('./parser')).parse());
          test('marked', isolated(async () => (await import('./parser')).parse()));`,
          'tsconfig.json': '{ "compilerOptions": { "isolatedModules": true, "target": "ES2022" } }',
        },
        { config: { transform: { '\\.ts$': 'ts-jest' } } },
      ),
    );
    const copy = copyOf(project);

    for (const flags of [[], ['--isolated-start=fork'], [hostIn(copy, 'far')]]) {
      const { failures, stderr } = await project.run(flags);
      for (const failure of [failures.unmarked, failures.marked]) {
        expect(failure).toContain('It read address 0xc in read_header (addon.node).');
        expect(failure).toMatch(/> 6 \| +addon\.parse\(\);[^]*at parse \(parser\.ts:6:19\)/);
      }
      expect(stderr).not.toContain(copy);
    }
  },
);

each(withHandler, [[[]], slow([['--isolated']]), slow([['--isolated', '--isolated-start=fork']])])(
  "a crash in an addon's cleanup hook fails the run, as in stock Jest, with %j",
  async (flags) => {
    const source = (action) =>
      `test('a', () => { const addon = require('./addon.node'); ${action} });`;
    const project = addAddon(createProject({ 'a.test.js': source('addon.crashInCleanup();') }));
    const stock = await project.command([], { program: 'jest' });
    const { code, files } = await project.run(flags);

    expect([stock.signal, code]).toEqual(['SIGSEGV', 1]);
    expect(files[0].message).toMatch(
      /SIGSEGV.*\s+It wrote to address 0x0 in write_to_null \S+\n\n/,
    );
  },
);

withHandler.each(['spawn', 'fork'])(
  'a process that has loaded an addon runs its exit handlers and keeps its exit code, when started by %s [slow]',
  async (start) => {
    const source = (action) =>
      `${KIT} test('a', isolated(() => { require('./addon.node'); ${action} }));`;
    const project = createProject({
      'clean.test.js': source("process.on('exit', () => note('exit'));"),
      'code.test.js': source("process.on('exit', () => { process.exitCode = 5; });"),
      'held.test.js': source('setInterval(() => {}, 1000);'),
    });
    const run = await addAddon(project).run([`--isolated-start=${start}`]);

    expect(run.files.map(({ message }) => message)).toEqual([
      '',
      expect.stringContaining('Process exited with code 5 in its isolated process, at exit.'),
      '',
    ]);
    expect(texts(run)).toEqual(['exit']);
  },
);

withHandler('a crash as an addon loads shows the line that requires it [slow]', async () => {
  const project = projectWith("test('a', () => {});");
  const { files } = await project.run([], { env: { CRASH_WHILE_LOADING: '1' } });

  expect(files[0].message).toMatch(
    /while loading the file\.\s+It wrote to address 0x0 in write_to/,
  );
  expect(files[0].message).toContain("> 1 | const addon = require('./addon.node');");
});

withHandler(
  'a crash in a C++ function shows its demangled name, or its offset if the library is stripped [slow]',
  async () => {
    const project = createProject({
      'a.test.js': `${KIT} const koffi = require('koffi');
      const enter = (name) => koffi.load(__dirname + name).func('int enter(void *)')(null);
      test('named', isolated(() => { enter('/libnamed.so'); }));
      test('stripped', isolated(() => { enter('/libstripped.so'); }));`,
      // The C function has a mangled C++ name, so the test needs no C++ compiler.
      'lib.c': `static int _ZN6parser6Header4readEPKc(int *at) { return *at; }
      int enter(int *at) { return _ZN6parser6Header4readEPKc(at) + 1; }`,
    });
    const build = (...flags) =>
      execFileSync('cc', ['-shared', '-fPIC', 'lib.c', ...flags], { cwd: project.folder });
    build('-o', 'libnamed.so');
    build('-o', 'libstripped.so', '-s');
    const koffi = path.dirname(require.resolve('koffi'));
    const { failures } = await project.run([`--moduleNameMapper={"^koffi$":"${koffi}"}`]);

    expect(failures.named).toContain('It read address 0x0 in parser::Header::read (libnamed.so).');
    expect(failures.named).toContain('> 2 |');
    const [, offset] = /in libstripped\.so at offset (0x\w+)\./.exec(failures.stripped);
    expect(`${execFileSync('addr2line', ['-fe', project.file('libnamed.so'), offset])}`).toMatch(
      /^_ZN6parser6Header4readEPKc\n/,
    );
  },
);

withHandler(
  "the crash handler does not disturb the user's own signal handlers or WebAssembly's traps [slow]",
  async () => {
    // This WebAssembly module reads far beyond its one page of memory.
    const wasm =
      '0061736d010000000105016000017f030201000503010001070501016600000a09010700417f2802000b';
    const source = `
    const exits = (expected, action) => isolated(() => { expectExit(expected); action(); });
    test('replaces', exits({ code: 42 }, () => { call('handleByExit'); call('writeToNull'); }));
    test('behind Node', exits({ code: 42 }, () => { call('handleBehindNode'); call('writeToNull'); }));
    test('passes on', exits({ signal: 'SIGSEGV', stderr: /^own handler\\n$/ }, () => {
      call('handleAndPassOn'); call('writeToNull');
    }));
    test('prints nothing', exits({ signal: 'SIGSEGV', stderr: /^$/ }, () => call('parse')));
    test('recovers', isolated(() => { call('recover'); call('recover'); }));
    test('in a copy', isolated(() => { expect(call('crashInCopy')).toBe(11); }));
    test('in JavaScript', isolated(async () => {
      const heard = new Promise((resolve) => process.once('SIGABRT', resolve));
      process.kill(process.pid, 'SIGABRT');
      await heard;
    }));
    test('traps', isolated(() => {
      const module = new WebAssembly.Module(Buffer.from('${wasm}', 'hex'));
      const { f } = new WebAssembly.Instance(module).exports;
      for (let turn = 0; turn < 3; turn++) expect(f).toThrow('out of bounds');
    }));
    test('preloaded', isolated({ execArgv: ['--require=./preload.js'] }, () => {
      expectExit({ code: 42 });
      call('writeToNull');
    }));`;
    const files = { 'preload.js': "require('./addon.node').handleBehindNode();" };

    for (const crashStacks of [false, true]) {
      const run = await projectWith(source, { settings: { crashStacks } }, files).run();
      expect([run.json.numPassedTests, Object.values(run.failures).join('')]).toEqual([9, '']);
    }
  },
);

withHandler(
  'a signal from another process is not blamed on the code that it stops [slow]',
  async () => {
    const project = projectWith(
      "test('waits', isolated(() => { note('in'); call('spin'); }), 60000);",
    );
    const { done } = project.start();
    process.kill((await project.waitForNote('in')).pid, 'SIGSEGV');

    expect((await done).failures.waits).toMatch(/\.\nAnother process sent that signal\.\n\n/);
  },
);

withHandler(
  'a crash still shows its function and line after a library has reinstalled the crash handler without its flags [slow]',
  async () => {
    const project = projectWith("test('a', isolated(() => { call('probe'); call('trap'); }));");
    const { failures } = await project.run();

    expect(failures.a).toMatch(/SIGILL.*\nIt crashed in trap \(addon\.node\)\.\n/);
    expect(failures.a).toMatch(AT_THE_CALL);
  },
);

withHandler(
  "a crash report is never written to a user's file that has reused the channel's descriptor",
  async () => {
    const project = projectWith(
      "test('a', isolated(() => { call('reuseChannel'); }));",
      {},
      { 'data.txt': 'mine' },
    );
    const { failures } = await project.run();

    expect([failures.a, project.read('data.txt')]).toEqual([headline('SIGSEGV'), 'mine']);
  },
);

withHandler('only a process that loads an addon gets the crash handler [slow]', async () => {
  const source = `${KIT} const fs = require('node:fs');
    const look = () => note(/koffi/.test(fs.readFileSync('/proc/self/maps', 'utf8')));
    test('a', isolated(() => { look(); require('./addon.node'); look(); }));`;
  const notesWith = async (crashStacks) => {
    const settings = { crashStacks, start: 'spawn' };
    return texts(await addAddon(createProject({ 'a.test.js': source }, { settings })).run());
  };

  expect(await notesWith(true)).toEqual([false, true]);
  expect(await notesWith(false)).toEqual([false, false]);
});

test("with crashStacks off, or without koffi, a crash's failure lists the loaded addons [slow]", async () => {
  const source = "test('a', isolated(() => { call('writeToNull'); }));";
  const noKoffi = `const Module = require('node:module'), load = Module._load;
    Module._load = (name, ...rest) => load(name === 'koffi' ? 'no-such-module' : name, ...rest);`;
  const runs = [
    await projectWith(source, { settings: { crashStacks: false } }).run(),
    await projectWith(
      source,
      { settings: { execArgv: ['--require=./no-koffi.js'], start: 'spawn' } },
      { 'no-koffi.js': noKoffi },
    ).run(),
  ];

  for (const { failures } of nonEmpty(runs)) {
    expect(failures.a).toMatch(/^Process crashed with SIGSEGV/);
    expect(failures.a).toContain(LIST);
    expect(failures.a).not.toContain('write_to_null');
  }
});

test("process.abort() shows its line in place of Node's dump", async () => {
  const project = createProject({
    'quit.js': 'exports.quit = function quit() {\n  process.abort();\n};',
    'a.test.js': `${KIT} const { quit } = require('./quit'); jest.setTimeout(60000);
      const body = () => { require('node:fs').writeSync(2, 'last words\\n'); quit(); };
      test('unmarked', body);
      test('marked', isolated(body));`,
  });
  const { failures, stdout, stderr } = await project.run();

  for (const failure of [failures.unmarked, failures.marked]) {
    expect(failure).toMatch(/> 2 \| {3}process\.abort\(\);[^]*at quit \(quit\.js:2:11\)/);
  }
  expect(failures.marked).toContain('Last output:\n  last words\n\nRerun');
  // A shared worker's output is passed through, and may be read before its test is known to have started.
  expect(stderr).toMatch(/^last words$/m);
  expect(stdout + stderr).not.toMatch(/stack trace|^ *\d+: /m);
});

needs('signals')(
  'the stack dump of a subprocess that aborts is passed on as output [slow]',
  async () => {
    const body = `() => { require('node:child_process').spawnSync(process.execPath, ['-e', 'process.abort()'], { stdio: 'inherit' }); }`;
    const project = createProject({
      'a.test.js': `${KIT} test('unmarked', ${body}); test('marked', isolated(${body}));`,
    });
    const { code, stdout, stderr } = await project.run();

    expect([code, (stdout + stderr).match(/JavaScript stack trace/g).length]).toEqual([0, 2]);
  },
);
