import { JUNIT, readJunit } from '../../support/junit';
import { createProject, KIT, noteOf, occurrences, texts } from '../../support/project';
import { shareRun } from '../../support/shared-run';
import { needs } from '../../support/system';

const WRITE = "const write = (fd, data) => require('fs').writeSync(fd, data);";

const inOneRun = shareRun();

inOneRun(
  'a change to process.env in an isolated test reaches the time zone and subprocesses',
  {
    'a.test.js': `${KIT}
      test('env', isolated(() => {
        process.env.TZ = 'Asia/Tokyo';
        process.env.PASSED_ON = 'yes';
        expect(new Date(0).getHours()).toBe(9);
        const output = require('child_process').execFileSync(process.execPath, ['-p', 'process.env.PASSED_ON']);
        expect(output.toString()).toBe('yes\\n');
      }), 60000);`,
  },
  (run) => {
    expect(run.failures).toEqual({ env: '' });
  },
);

inOneRun(
  "an isolated test's signal handlers receive real signals, until they are removed",
  {
    'a.test.js': `${KIT}
      test('signal', isolated(async () => {
        const heard = new Promise((resolve) => process.once('SIGTERM', resolve));
        process.kill(process.pid, 'SIGTERM');
        expect(await heard).toBe('SIGTERM');
      }));
      test('handler removed', isolated(async () => {
        const handler = () => {};
        process.on('SIGTERM', handler).off('SIGTERM', handler).kill(process.pid, 'SIGTERM');
        await sleep(4000);
      }));`,
  },
  (run) => {
    expect(run.statuses).toEqual({ signal: 'passed', 'handler removed': 'failed' });
    expect(run.failures['handler removed']).toContain('killed by SIGTERM');
  },
  needs('signals'),
);

inOneRun(
  'the title of an isolated process names its group, for ps to show',
  {
    'a.test.js': `${KIT} test('t', isolated('my db', () => note('t', { command: require('fs').readFileSync('/proc/self/cmdline', 'utf8') })));`,
  },
  (run) => {
    expect(run.notes[0].command).toMatch(/^jest-isolated my db/);
  },
  needs('/proc'),
);

test('raw output joins the console output, obeys --silent and leaves --json alone [slow]', async () => {
  const project = createProject({
    'a.test.js': `${KIT} ${WRITE}
      test('marked', isolated(() => { write(1, 'raw out\\n'); write(2, 'raw err\\n'); }));
      test('dies', isolated(() => { console.log('logged first'); process.exit(1); }));`,
    'b.test.js': `${WRITE} test('plain', () => { write(1, 'from a worker\\n'); });`,
  });

  const run = await project.command(['--json']);
  expect(JSON.parse(run.stdout).numTotalTests).toBe(3);
  expect(run.stderr).toMatch(/● Console[^]*raw out[^]*logged first/);
  expect(run.stderr).toContain('raw err');
  expect(run.stderr).toContain('from a worker');

  const verbose = await project.command(['--json', '--verbose', 'a.test']);
  expect(JSON.parse(verbose.stdout).numTotalTests).toBe(2);
  expect(occurrences(verbose.stderr, 'raw out\n')).toBe(1);
  expect(verbose.stderr).toMatch(/Last output:\n +logged first\n/);

  const silent = await project.command(['--silent', 'a.test']);
  expect(silent.stdout + silent.stderr).not.toMatch(/raw out\n|raw err\n|logged first\n/);
});

test("up to 1 MiB of each test's raw output is kept, and JUnit XML stays valid whatever the bytes are", async () => {
  const project = createProject(
    {
      'a.test.js': `${KIT} ${WRITE}
        test('floods', isolated('g', 60000, () => {
          write(1, 'HEAD');
          for (let i = 0; i < 64; i++) write(1, Buffer.alloc(2 ** 20, 'x\\n'));
          write(1, 'TAIL');
        }));
        test('binary', isolated('g', () => {
          write(1, 'NEXT');
          write(1, Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)));
          write(1, ']]> </failure> \\uffff \\ud800');
          process.exit(1);
        }));`,
      'sizes.js': `module.exports = class {
        onTestFileResult(_, result) { require('./kit.cjs').note('logs', { logs: result.console.map((it) => it.message) }); }
      };`,
    },
    { config: { reporters: [JUNIT.reporters[1], '<rootDir>/sizes.js'], verbose: false } },
  );
  const [flood, binary] = noteOf(await project.run(), 'logs').logs;

  const [, omitted] = /\n\[… (\d+) bytes omitted …\]\n/.exec(flood);
  const kept = flood.replace(/\n\[….*\n/, '');
  expect([kept.slice(0, 4), kept.slice(-4)]).toEqual(['HEAD', 'TAIL']);
  expect(Buffer.byteLength(flood)).toBeLessThanOrEqual(2 ** 20);
  expect(kept.length + Number(omitted)).toBe(64 * 2 ** 20 + 8);
  expect(binary).toMatch(/^NEXT/);
  expect(readJunit(project.read('junit.xml')).binary).toContain(']]> </failure>');
});

test('the failure of a hung test shows what it logged, even if it logged without end [slow]', async () => {
  const run = await createProject(
    {
      'a.test.js': `${KIT} test('chatters', isolated(() => { console.log('start'); for (;;) console.log('again'); }), 100);`,
    },
    { config: { verbose: false } },
  ).run();

  expect(run.failures.chatters).toMatch(/Last output:\n( {2}again\n)+/);
  expect(run.stderr).toMatch(/● Console\s+console.log\s+start/);
});

describe('handles that a group leaks', () => {
  const LEAKY = {
    'a.test.js': `${KIT}
      test('timer', isolated('ticker', () => { setInterval(() => {}, 1000); }));
      test('server', isolated((done) => { require('net').createServer().listen(0, '127.0.0.1', done); }));
      test('process', isolated('parent', () => {
        require('child_process').spawn(process.execPath, ['-e', 'setTimeout(() => {}, 1e6)'], { stdio: 'inherit' });
      }));
      test('clean', isolated('clean', (done) => {
        process.stdout.write('');
        const server = require('net').createServer().listen(0, '127.0.0.1', () => { server.close(); done(); });
      }));`,
  };

  test('get a warning by default, which names the group and the kind of handle', async () => {
    const run = await createProject(LEAKY).run();

    expect(run.stderr).toContain('Leak in isolated group "ticker": timer (Timeout).');
    expect(run.stderr).toContain('Leak in isolated group "a.test.js › server": TCP server');
    expect(run.stderr).toContain('Leak in isolated group "parent": child process');
    expect(occurrences(run.stderr, 'Leak in')).toBe(3);
    expect(run.code).toBe(0);
  });

  test('fail nothing by throwing after their group has ended [slow]', async () => {
    const run = await createProject({
      'a.test.js': `${KIT}
        test('t', isolated((done) => { require('net').createServer().listen(0, '127.0.0.1', done); }));`,
      'environment.js': `module.exports = class extends require('jest-environment-node').default {
        async teardown() { await super.teardown(); if (process.env.JEST_ISOLATED) setTimeout(() => { throw new Error('late'); }, 100); }
      };`,
    }).run(['--env=./environment.js']);

    expect([run.code, run.stderr]).toEqual([0, expect.stringContaining('TCP server')]);
  });

  test('fail the file or are ignored, as the setting leaks says [slow]', async () => {
    const failed = await createProject(LEAKY, { settings: { leaks: 'fail' } }).run(['-t', 'timer']);
    expect([failed.code, failed.statuses.timer]).toEqual([1, 'passed']);
    expect(failed.files[0].message).toContain('Leak in isolated group "ticker"');

    const ignored = await createProject(LEAKY, { settings: { leaks: 'ignore' } }).run();
    expect([ignored.code, ignored.stderr]).toEqual([0, expect.not.stringContaining('Leak')]);
  });
});

test('tests still get their results after one has sabotaged fs, JSON, timers, stdio or the channel [slow]', async () => {
  const run = await createProject({
    'lazy.js': 'module.exports = 1;',
    'a.test.js': `${KIT}
      const fs = require('fs');
      const fail = () => { throw new Error('patched'); };
      const outer = fs.readFileSync.constructor('return globalThis')();
      const sabotage = {
        fs: () => { const { readSync } = fs; fs.writeSync = fs.write = fail; fs.readSync = (fd, ...rest) => fd === 3 ? fail() : readSync(fd, ...rest); },
        JSON: () => { JSON.stringify = JSON.parse = fail; },
        send: () => { process.send = outer.process.send = () => true; },
        timers: () => { setTimeout = setImmediate = require('timers').setTimeout = fail; },
        chdir: () => { process.chdir(require('os').tmpdir()); },
        stdout: () => { fs.closeSync(1); fs.closeSync(2); },
        stdin: () => { fs.closeSync(0); },
        channel: () => { fs.writeSync(3, 'garbage\\n\\x1e{"type":"test-e'); },
      };
      for (const [name, harm] of Object.entries(sabotage)) {
        describe(name, isolated(() => {
          test('harms', harm);
          test('goes on', () => { console.log(require('./lazy')); });
          test('dies', () => process.exit(4));
        }));
      }`,
  }).run();

  expect(run.all.map((it) => it.status)).toEqual(
    Array(8).fill(['passed', 'passed', 'failed']).flat(),
  );
  expect(occurrences(run.files[0].message, 'exited with code 4 through')).toBe(8);
});

test('a run needs no temporary directory, and survives a cache that it cannot write [slow]', async () => {
  const project = createProject(
    {
      'a.test.js': `${KIT} test('t', isolated('g', () => note('ran')));`,
      'cache/jest-isolated': 'a file in the way',
    },
    { config: { cacheDirectory: '<rootDir>/cache' } },
  );
  // Jest resolves the temporary directory's path, so the path must exist. A plain file exists and
  // can hold nothing.
  const run = await project.run([], { env: { TMPDIR: project.file('kit.cjs') } });

  expect([run.code, texts(run)]).toEqual([0, ['ran']]);
});
