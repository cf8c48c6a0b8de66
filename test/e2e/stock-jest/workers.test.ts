// These tests check what an unmarked test finds in its worker, and what a file with marks leaves
// there.
import { execFileSync } from 'node:child_process';
import net from 'node:net';
import { withMockFs } from '../../support/mock-fs';
import { nonEmpty } from '../../support/non-empty';
import { createProject, isAlive, KIT, node, noteOf, texts, waitFor } from '../../support/project';
import { each, slow } from '../../support/slow';
import { isWindows, needs } from '../../support/system';

const OTHER = { 'b.test.js': "test('makes stock Jest use workers', () => {});" };

test.each([undefined, '--no-warnings'])(
  "an unmarked test finds stdin, Node's flags and threads as in a stock worker, with NODE_OPTIONS %s [slow]",
  async (flags) => {
    const project = createProject({
      ...OTHER,
      'a.test.js': `${KIT.replace(/^.*?;/, '')}
      const { Worker } = require('worker_threads');
      test('looks', async () => {
        const look = 'JSON.stringify([process.execArgv, process.env.NODE_OPTIONS])';
        const thread = new Worker('require("worker_threads").parentPort.postMessage(' + look + ')', { eval: true });
        const inThread = await new Promise((resolve) => thread.on('message', resolve));
        const stdin = await Promise.race([new Promise((resolve) => process.stdin.on('end', resolve).resume()), sleep(200, 'open')]);
        process.stdin.pause();
        note('seen', { seen: [eval(look), inThread, stdin] });
      });`,
    });
    const options = { env: flags ? { NODE_OPTIONS: flags } : {}, nodeFlags: ['--no-deprecation'] };
    const { seen } = noteOf(
      await project.run(['--no-cache'], { ...options, program: 'jest' }),
      'seen',
    );

    expect(seen[2]).toBe('open');
    expect(noteOf(await project.run([], options), 'seen').seen).toEqual(seen);
  },
);

test("a worker has Jest's console on Windows, as a stock worker does [slow]", async () => {
  const project = createProject(
    {
      ...OTHER,
      'setup.js': "module.exports = () => { process.title = 'mine'; };",
      'a.test.js': "test('looks', () => require('./kit.cjs').note(process.title));",
    },
    { config: { globalSetup: './setup.js' } },
  );
  const stock = nonEmpty(texts(await project.run(['--no-cache'], { program: 'jest' })));

  // Only on Windows does process.title belong to the console, which the worker shares with Jest's
  // process.
  expect(stock[0] === 'mine').toBe(isWindows);
  expect(texts(await project.run())).toEqual(stock);
});

needs("util-linux's script")(
  'an unmarked test can open the terminal, and what it starts there still ends with the run',
  async () => {
    const project = createProject({
      'a.test.js': `${KIT}
      test('opens it', () => {
        require('fs').closeSync(require('fs').openSync('/dev/tty', 'r'));
        const child = require('child_process').spawn('/bin/sleep', ['100'], { env: {}, stdio: 'ignore' });
        child.unref();
        note('child', { child: child.pid });
      });`,
    });
    const run = await project.run([], {
      shell: ['sh', '-c', 'exec script -qec "$*" /dev/null', 'sh'],
    });

    expect(run.statuses).toEqual({ 'opens it': 'passed' });
    await waitFor(() => !isAlive(run.notes[0].child));
  },
);

test('config values that are not JSON work where they do in stock Jest [slow]', async () => {
  const project = createProject({
    'package.json': '{}',
    'jest.config.js': `const rename = () => ({ visitor: { StringLiteral({ node }) { if (node.value === '__V__') node.value = '1.0'; } } });
      module.exports = { transform: { 'test\\\\.js$': ['babel-jest', { plugins: [rename] }] }, globals: { twice: (n) => 2 * n } };`,
    'a.test.js': `${KIT}
      test('plain', () => { expect(['__V__', twice(2)]).toEqual(['1.0', 4]); });
      test('marked', isolated(() => { expect('__V__').toBe('1.0'); }));`,
  });
  const run = await project.run(['--no-cache']);

  expect(run.statuses).toEqual({ plain: 'passed', marked: 'passed' });
  expect(run.stderr).toContain('cannot hold globals.twice');
});

test('runCLI with runInBand runs unmarked tests in the calling process', async () => {
  const project = createProject(
    {
      'a.test.js': "test('t', () => require('./kit.cjs').note('test'));",
      'run.js': `require('./kit.cjs').note('caller');
        require('jest').runCLI({ _: [], runInBand: true, reporters: [] }, [__dirname]);`,
    },
    { config: { runner: 'jest-isolated/runner' } },
  );
  execFileSync(node, ['run.js'], { cwd: project.folder });
  const [caller, test] = project.notes();

  expect(test.pid).toBe(caller.pid);
});

test('tests run in band only once the worker that listed them is gone, so that its exit is not their late work [slow]', async () => {
  const run = await createProject(
    {
      'environment.js': `const { note } = require('./kit.cjs');
        if (process.send) process.on('exit', () => { for (const end = Date.now() + 700; Date.now() < end; ); note('worker ends'); });
        module.exports = require('jest-environment-node');`,
      'a.test.js': `${KIT} test('plain', () => note('in band')); test.skip('marked', isolated(() => {}));`,
    },
    { config: { testEnvironment: './environment.js' } },
  ).run(['--runInBand']);

  expect(texts(run)).toEqual(['worker ends', 'in band']);
});

test('a serializer or an environment may add a hook before Jest adds its own [slow]', async () => {
  const run = await createProject(
    {
      'serializer.js': `beforeEach(() => { if (globalThis.isFatal) process.exit(1); });
        module.exports = { test: (it) => typeof it === 'symbol', serialize: () => 'symbol' };`,
      'a.test.js': `${KIT} test.each([1, 2])('%s', isolated(() => { expect(Symbol()).toMatchSnapshot(); }));`,
      'b.test.js': "globalThis.isFatal = true; test('dies', () => {});",
    },
    { config: { snapshotSerializers: ['./serializer.js'] } },
  ).run();

  expect([run.json.numPassedTests, run.json.snapshot.added]).toEqual([2, 2]);
  expect(run.failures.dies).toContain('during beforeEach');
});

/**
 * Gives what a subprocess sees of a value in an object that has replaced `process.env`. The latest
 * Node 24 passes no such value on.
 */
function inPlainNode(value) {
  const code = `process.env = { ...process.env, IT: '${value}' };
    require('child_process').execFileSync(process.execPath, ['-p', 'process.env.IT'], { stdio: 'inherit' });`;
  return execFileSync(node, ['-e', code], {
    encoding: 'utf8',
    env: { ...process.env, FORCE_COLOR: '0' },
  }).trim();
}

test("any change to process.env holds in a fresh process, an environment's too [slow]", async () => {
  const run = await createProject({
    'environment.js': `module.exports = class extends require('jest-environment-node').default {
      constructor(...args) {
        super(...args);
        const { process: sandbox } = this.global;
        delete sandbox.env.GONE;
        sandbox.env = { ...sandbox.env, ADDED: 'yes' };
        process.env.CHANGED = 'new';
      }
    };`,
    'a.test.js': `${KIT}
      const inChild = (name) => require('child_process').execFileSync(process.execPath, ['-p', 'process.env.' + name]).toString().trim();
      test('environment', () => {
        expect([process.env.GONE, process.env.ADDED]).toEqual([undefined, 'yes']);
        expect(['GONE', 'ADDED', 'CHANGED'].map(inChild)).toEqual(['undefined', 'yes', 'new']);
      });
      test('defined', () => {
        Object.defineProperty(process.env, 'NODE_ENV', { value: 'production', configurable: true });
        Object.defineProperty(process.env, 'LAZY', { get: () => 'got' });
        expect([process.env.NODE_ENV, process.env.LAZY, inChild('NODE_ENV')]).toEqual(['production', 'got', 'production']);
      });
      test('replaced', () => {
        const original = process.env;
        process.env = { ...original };
        process.env.LATER = 'yes';
        expect(inChild('LATER')).toBe('${inPlainNode('yes')}');
        process.env = original;
        expect(inChild('LATER')).toBe('undefined');
        jest.replaceProperty(process, 'env', { ONLY: 'this' });
        expect(inChild('ONLY')).toBe('${inPlainNode('this')}');
      });
      test('frozen', () => { expect({ ...Object.freeze(process.env) }.ADDED).toBe('yes'); });`,
  }).run(['--isolated', '--env=./environment.js'], { env: { GONE: 'here', CHANGED: 'old' } });

  expect([run.files[0].message, run.json.numPassedTests]).toEqual(['', 4]);
});

each(withMockFs, [[[]], slow([['--isolated=file']]), slow([['--verbose=false']])])(
  'a test that uses mock-fs gets its result, with %j',
  async (args) => {
    const run = await createProject({
      'a.test.js': `const mockFs = require('mock-fs');
      beforeEach(() => mockFs({ '/data/a.txt': 'hello' }));
      afterEach(() => mockFs.restore());
      test.each([1, 2])('mock-fs %s', () => { expect(require('fs').readFileSync('/data/a.txt', 'utf8')).toBe('hello'); });`,
      // With a second file, Jest is not verbose unless it is asked to be.
      'b.test.js': "test('t', () => {});",
    }).run(args);

    expect(run.all.map((it) => it.status)).toEqual(Array(3).fill('passed'));
  },
);

each(test, [[[]], slow([['--isolated=file']]), slow([['--verbose=false']])])(
  'tests that mock built-ins get their results, and the plugin calls none of the mocks, with %j',
  async (args) => {
    const spies = (...places) => `
    for (const [object, ...names] of [${places.join()}]) for (const name of names) spies.push(jest.spyOn(object, name));`;
    const run = await createProject({
      'b.test.js': `const spies = [];
      test('spies', () => {
        ${spies(
          "[Buffer, 'from', 'concat']",
          "[Buffer.prototype, 'toString', 'indexOf', 'subarray', 'utf8Write']",
          "[require('stream').Writable.prototype, 'write']",
          "[require('fs'), 'writeSync', 'readSync']",
          "[require('util'), 'inspect']",
          "[TextEncoder.prototype, 'encode']",
        )}
      });
      test('are not called', () => {
        const called = spies.filter((spy) => spy.mock.calls.length > 0).length;
        jest.restoreAllMocks();
        expect(called).toBe(0);
      });`,
      'c.test.js': `test('stub left in place', () => {
      jest.spyOn(Buffer.prototype, 'toString').mockReturnValue('mock');
      Array.prototype.toJSON = () => 'array';
      console.log('hello');
    });`,
    }).run([...args, '-w3']);

    expect(run.all.map((it) => it.status)).toEqual(Array(3).fill('passed'));
  },
);

test('a test that spies on stdout sees its logs under --verbose [slow]', async () => {
  const run = await createProject({
    'a.test.js': `test('t', () => {
      const write = jest.spyOn(process.stdout, 'write').mockReturnValue(true);
      console.log('caught');
      expect(write.mock.calls[0][0]).toContain('caught');
    });`,
  }).command(['--verbose']);

  expect([run.code, run.stdout]).toEqual([0, '']);
});

describe('a file with marks', () => {
  async function listening(tests) {
    const probe = net.createServer();
    await new Promise((resolve) => probe.listen(0, '127.0.0.1', resolve as never));
    const { port } = probe.address() as net.AddressInfo;
    await new Promise((resolve) => probe.close(resolve));
    return createProject({
      'a.test.js': `${KIT}
        const server = require('http').createServer((_, reply) => reply.end(String(process.pid))).listen(${port}, '127.0.0.1');
        afterAll(() => new Promise((resolve) => server.close(resolve).closeAllConnections()));
        const ask = async () => { await sleep(100); expect(await (await fetch('http://127.0.0.1:${port}')).text()).toBe(String(process.pid)); };
        ${tests}`,
    });
  }

  test.each(['-w1', '-w2', '-i'])(
    'may listen on a port as it loads, under %s [slow]',
    async (flag) => {
      const alone = await (await listening("test('marked', isolated(ask));")).run([flag]);
      const mixed = await (
        await listening("test('plain', ask); test.each([1, 2])('%s', isolated(ask));")
      ).run([flag]);

      expect([alone.code, alone.json.numPassedTests]).toEqual([0, 1]);
      expect([mixed.code, mixed.json.numPassedTests]).toEqual([0, 3]);
      expect(alone.stderr + mixed.stderr).not.toContain('jest-isolated:');
    },
  );

  each(test, ['-w1', slow('-i')])(
    'leaves no patch of a core module behind for a later file, under %s',
    async (flag) => {
      const run = await createProject({
        'a.test.js': `${KIT} const os = require('os');
        os.patched = true;
        afterAll(() => { delete os.patched; });
        test('marked', isolated(() => {}));`,
        'b.test.js': `${KIT} test('later', () => note(String(require('os').patched)));`,
      }).run([flag]);

      expect(texts(run)).toEqual(['undefined']);
    },
  );
});

test('the warning about a worker that does not exit names the file that keeps it open', async () => {
  const run = await createProject({
    ...OTHER,
    'a.test.js':
      "test('leaks', (done) => { require('net').createServer().listen(0, '127.0.0.1', done); });",
  }).run(['-w1']);

  expect(run.stderr).toMatch(
    /did not exit by itself.*might have failed.*\n {2}a.test.js left open: TCP server.*\nRun with/,
  );
  expect(run.code).toBe(0);
});

test('running out of memory in a shared worker points to earlier files, and not to a mark', async () => {
  const run = await createProject({
    'a.test.js':
      "test('fills', () => { const kept = []; for (;;) kept.push(new Array(1e6).fill(1)); });",
  }).run([], { env: { NODE_OPTIONS: '--max-old-space-size=128' } });

  expect(run.failures.fills).toMatch(
    /out of memory in a shared worker.\n.*earlier.*--isolated=file/,
  );
  expect(run.failures.fills).not.toContain('mark');
});

test("under Stryker, marked tests run in Jest's own process, where it can see them", async () => {
  const project = createProject({ 'a.test.js': `${KIT} test('t', isolated(() => note('t')));` });
  const { child, done } = project.start([], { env: { STRYKER_MUTATOR_WORKER: '0' } });
  const run = await done;

  expect(run.notes[0].pid).toBe(child.pid);
  expect(run.stderr).toContain('Stryker needs one process');
});
