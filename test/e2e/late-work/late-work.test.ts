import { nonEmpty } from '../../support/non-empty';
import { createProject, KIT, noteOf, occurrences, texts } from '../../support/project';
import { each, inTwoParts, slow } from '../../support/slow';

/** Each statement starts work that nothing waits for, and that ends by calling `fail`. */
const UNAWAITED = {
  callback: "require('fs').readFile(__filename, fail);",
  rejection: 'Promise.resolve().then(fail);',
  'file promise': "require('fs').promises.readFile(__filename).then(fail);",
  timer: 'setTimeout(fail, 30);',
  'unreferenced timer': 'setTimeout(fail, 30).unref();',
  chain: "sleep(10).then(() => require('fs').promises.stat('.')).then(() => sleep(10)).then(fail);",
  crypto: "require('crypto').pbkdf2('a', 'b', 50000, 8, 'sha1', fail);",
  compression: "require('zlib').gzip(require('crypto').randomBytes(2e6), fail);",
  subprocess: "require('child_process').execFile(process.execPath, ['-v'], fail);",
  thread:
    "new (require('worker_threads').Worker)(`require('worker_threads').parentPort.postMessage(1)`, { eval: true }).on('message', fail);",
  request: "fetch('http://127.0.0.1:' + server.address().port).then(fail);",
  'shared socket': "socket.once('data', fail).write('GET / HTTP/1.1\\r\\nHost: a\\r\\n\\r\\n');",
};

const SERVER = `
  const server = require('http').createServer((_, reply) => require('child_process').execFile(process.execPath, ['-v'], () => reply.end()));
  let socket;
  beforeAll((done) => { server.listen(0, '127.0.0.1', () => { socket = require('net').connect(server.address().port, '127.0.0.1', done); }); });
  afterAll(() => { socket.destroy(); server.close(); server.closeAllConnections(); });`;

const PATIENT = { settings: { leakTimeout: '20s' } };
const SAYS_LATE = /after its test had ended[^]*leakTimeout/;
/** A later test in another process, which makes the tests before it wait for their late work. */
const LATER = "test('later', () => {});";

each(test, [slow('--isolated'), '--isolated=file'])(
  'an error in work that a test did not await fails that test, with the real error, under %s',
  async (mode) => {
    // The shared socket is left out: once several tests have run, work on a hook's connection
    // belongs to none of them.
    const kinds = Object.entries(UNAWAITED).filter(([name]) => name !== 'shared socket');
    const tests = kinds.map(
      ([name, start]) =>
        `test('${name}', () => { const fail = () => (late++, expect('${name}').toBe('awaited')); ${start} });`,
    );
    const last = `test('innocent', async () => { while (started && late < ${kinds.length}) await sleep(10); }, 60000);`;
    const counts = 'let late = 0, started = -1; beforeEach(() => { started++; });';
    const run = await createProject(
      { 'a.test.js': `${KIT} ${SERVER} ${counts}\n${tests.join('\n')}\n${last}` },
      PATIENT,
    ).run([mode]);

    for (const [name] of nonEmpty(kinds)) {
      expect(run.failures[name]).toContain(`Received: "${name}"`);
      expect(run.failures[name]).toMatch(SAYS_LATE);
    }
    expect(run.all.map((it) => it.failureMessages.length)).toEqual([...kinds.map(() => 1), 0]);
    expect(run.files[0].message).toMatch(/> +\d+ \| test\('rejection'/);
    expect([run.code, run.json.numRuntimeErrorTestSuites]).toEqual([1, 0]);
  },
);

test('late errors fail the file when they come from a shared socket, a hook, the top level, a shared worker or jsdom [slow]', async () => {
  const fail = "const fail = () => { throw new Error('too late'); };";
  const run = await createProject(
    {
      'after-all.test.js': `${KIT} ${fail} afterAll(() => { setTimeout(fail, 30); }); test('t', isolated(() => {}));`,
      'dom.test.js': `/** @jest-environment jsdom */ ${KIT} ${fail} test('t', isolated(() => { setTimeout(fail, 30); })); ${LATER}`,
      'shared.test.js': `${KIT} ${fail} test('plain', () => { setTimeout(fail, 30); }); test('t', isolated(() => {}));`,
      'socket.test.js': `${KIT} ${fail} ${SERVER} test('t', isolated(() => { ${UNAWAITED['shared socket']} })); ${LATER}`,
      'top.test.js': `/** @jest-isolated */ ${fail} setTimeout(fail, 100); test('t', () => {});`,
    },
    PATIENT,
  ).run();

  expect(run.files.map(({ status, message }) => [status, message])).toEqual(
    Array(5).fill(['failed', expect.stringContaining('too late')]),
  );
  for (const { message } of nonEmpty(run.files)) expect(message).toMatch(SAYS_LATE);
});

test('a process waits for the reply of a thread or a subprocess that tests share [slow]', async () => {
  const file = (start, send, close, message = '1') => `let other;
    beforeAll((done) => { other = ${start}.once('message', () => done()); });
    afterAll(() => { other.${close}(); });
    test('forgets to wait', () => { other.once('message', (reply) => expect(reply).toBe(2)).${send}(${message}); });
    test('waits', (done) => { other.once('message', () => done()).${send}(1); });
    ${LATER}`;
  const run = await createProject(
    {
      'echo.js': `const port = require('worker_threads').parentPort;
        const send = (it) => (port ? port.postMessage(it) : process.send(it));
        (port ?? process).on('message', () => setTimeout(send, 50, 1));
        send('ready');`,
      'fork.test.js': file("require('child_process').fork('./echo.js')", 'send', 'kill'),
      'long.test.js': file(
        "require('child_process').fork('./echo.js')",
        'send',
        'kill',
        "'x'.repeat(1e6)",
      ),
      'thread.test.js': file(
        "new (require('worker_threads').Worker)('./echo.js')",
        'postMessage',
        'terminate',
      ),
    },
    // With this leakTimeout, a process that still waited after the reply would make this test time
    // out.
    { settings: { leakTimeout: '1h', leaks: 'ignore' } },
  ).run(['--isolated']);

  expect(run.files.map((it) => it.message)).toEqual(
    Array(3).fill(expect.stringContaining('Received: 1')),
  );
});

test('a snapshot mismatch in work that a test did not await fails that test', async () => {
  const run = await createProject(
    {
      'a.test.js': `${KIT} test('t', isolated(() => { setTimeout(() => expect(1).toMatchInlineSnapshot('2'), 20); })); ${LATER}`,
    },
    PATIENT,
  ).run();

  expect(run.failures.t).toContain('toMatchInlineSnapshot');
});

test('an expected death hides no earlier error', async () => {
  const run = await createProject({
    'a.test.js': `/** @jest-isolated */ ${KIT}
      test('late', () => { setTimeout(() => { note('thrown'); throw new Error('too late'); }, 20); });
      describe('block', () => { afterAll(() => { throw new Error('in afterAll'); }); test('waits', () => until('thrown')); });
      test.failing('dies', () => process.exit(1));`,
  }).run();

  expect(run.statuses).toEqual({ late: 'failed', 'block waits': 'passed', dies: 'passed' });
  expect(run.failures.late).toContain('too late');
  expect(run.files[0].message).toContain('in afterAll');
});

test.each([[[]], [['--randomize', '--seed=1']]])(
  "late work is awaited where another process's tests would run, and hooks keep Jest's order around it, given %j [slow]",
  async (args) => {
    const file = (name, inBlock, afterBlock) => `${KIT}
      afterAll(() => { if (ran) note('${name}: file closed'); });
      let ran = false;
      describe('block', () => {
        afterAll(() => { if (ran) note('${name}: block closed'); });
        ${inBlock.includes('concurrent') ? 'test.concurrent' : 'test'}('t', isolated(async () => {
          ran = true;
          setTimeout(() => { require('./lazy'); note('${name}: late'); }, 50);
        }));
        ${inBlock}
      });
      ${afterBlock}`;
    const project = createProject(
      {
        'lazy.js': '',
        'inside.test.js': file('inside', LATER, ''),
        'beside.test.js': file('beside', "test.concurrent('other', async () => {});", ''),
        'outside.test.js': file('outside', '', LATER),
      },
      PATIENT,
    );
    const run = await project.run(args);
    const order = (name) => texts(run).flatMap((it) => it.split(`${name}: `).slice(1));
    const isFirst = (name) =>
      run.files.find((it) => it.name.endsWith(`${name}.test.js`)).assertionResults[0].title === 't';

    // The shuffle must leave the marked tests ahead of the others.
    expect(['inside', 'outside'].filter(isFirst)).toHaveLength(2);
    expect(order('inside')).toEqual(['late', 'block closed', 'file closed']);
    expect(order('beside')).toEqual(['late', 'block closed', 'file closed']);
    expect(order('outside')).toEqual(['block closed', 'late', 'file closed']);
    expect(run.code).toBe(0);
  },
);

test('a death in late work, before or after teardown, is reported as coming from late work', async () => {
  const exits = `${KIT} test('exits', isolated(() => { (async () => { for (let turn = 0; turn < 10; turn++) await sleep(1); process.exit(0); })(); }));`;
  const run = await createProject(
    { 'a.test.js': exits + LATER, 'b.test.js': exits },
    PATIENT,
  ).run();

  expect(run.files.map((it) => it.message)).toEqual(
    Array(2).fill(expect.stringMatching(/in work that they did not wait for[^]*leakTimeout/)),
  );
});

test('late work that meets what afterAll has closed fails its test, as in stock Jest', async () => {
  const project = createProject(
    {
      'a.test.js': `${KIT}
        let written;
        describe('log', () => {
          let isClosed = false;
          afterAll(() => { isClosed = true; });
          test('writes', () => {
            written = new Promise((resolve) => setTimeout(() => { resolve(); if (isClosed) throw new Error('closed'); }, 30));
          });
        });
        test('later', () => written);`,
    },
    PATIENT,
  );
  const stock = await project.run([], { program: 'jest' });
  const run = await project.run(['--isolated']);

  expect([stock.code, run.code]).toEqual([1, 1]);
  expect(run.failures).toEqual({ 'log writes': expect.stringContaining('closed'), later: '' });
});

test("the last test's late work comes after the file's afterAll, as in stock Jest [slow]", async () => {
  const run = await createProject(
    {
      'a.test.js': `let isClosed = false; afterAll(() => { isClosed = true; });
        test('writes', () => { setTimeout(() => { if (isClosed) throw new Error('closed'); }, 30); });`,
    },
    PATIENT,
  ).run(['--isolated']);

  expect(run.failures.writes).toMatch(SAYS_LATE);
});

test("a file that is isolated whole gets stock Jest's verdict on timers that outlast it [slow]", async () => {
  const forgets = (timer) => `test.each([1, 2, 3])('forgets %s', () => { ${timer}; });`;
  const fail = "() => { throw new Error('too late'); }";
  const project = createProject({
    'dom.test.js': `/** @jest-environment jsdom */ ${forgets(`setTimeout(${fail}, 1)`)}
      test.failing('fails', () => { throw new Error('as planned'); });`,
    'log.test.js': forgets("setTimeout(() => console.log('late'), 500)"),
    'throws.test.js': forgets(`setTimeout(${fail}, 500)`),
  });
  const patient = createProject(
    { 'a.test.js': forgets(`setTimeout(${fail}, 15000).unref()`) },
    PATIENT,
  );

  for (const [name, code] of nonEmpty(Object.entries({ dom: 0, log: 1, throws: 1 }))) {
    const stock = await project.run([`${name}.test`], { program: 'jest' });
    const run = await project.run([`${name}.test`, '--isolated=file']);
    expect([name, stock.code, run.code]).toEqual([name, code, code]);
    expect(run.stderr.includes('Jest fails the run for that')).toBe(name === 'log');
  }
  expect((await patient.run(['--isolated=file'])).code).toBe(0);
});

test('a leakTimeout of 0 turns off the wait for late work [slow]', async () => {
  const run = await createProject(
    {
      'a.test.js': `/** @jest-environment jsdom */
        test.each([1, 2])('%s', () => { setTimeout(() => { throw new Error('too late'); }); });`,
    },
    { settings: { leakTimeout: 0 } },
  ).run(['--isolated']);

  expect([run.code, run.json.numPassedTests]).toEqual([0, 2]);
});

test('work that is not due within leakTimeout is a leak, unless it would not keep Node alive', async () => {
  const run = await createProject({
    'a.test.js': `const fail = () => { throw new Error('too late'); };
      test('referenced', () => { setTimeout(fail, 1e5); });
      test('unreferenced', () => { AbortSignal.timeout(1e5).addEventListener('abort', fail); });
      ${LATER}`,
  }).run(['--isolated']);

  expect([run.code, run.stderr.match(/Leak in .*/g)]).toEqual([
    0,
    [expect.stringContaining('› referenced": timer')],
  ]);
});

test("assertions that late work makes do not count towards the next test's expect.assertions [slow]", async () => {
  const run = await createProject(
    {
      'a.test.js': `${KIT}
        test('late', isolated('g', () => { setTimeout(() => expect(1).toBe(1), 20); }));
        ${LATER}
        test('counts', isolated('g', () => { expect.assertions(1); expect(1).toBe(1); }));`,
    },
    PATIENT,
  ).run();

  expect([run.code, run.json.numPassedTests]).toEqual([0, 3]);
});

test('a process does not wait for work that cannot end within leakTimeout, or for handles that its tests share [slow]', async () => {
  // With a leakTimeout of an hour, any wait for late work would make this test time out.
  const run = await createProject(
    {
      'a.test.js': `${KIT} ${SERVER}
        let ticker;
        beforeAll(() => { ticker = setInterval(() => {}, 10); });
        afterAll(() => clearInterval(ticker));
        test('clean', async () => {
          clearTimeout(setTimeout(() => {}, 10));
          require('crypto').pbkdf2Sync('a', 'b', 1, 8, 'sha1');
          require('zlib').gzipSync('a');
          require('child_process').execFileSync(process.execPath, ['-v']);
          await new Promise((resolve) => socket.once('data', resolve).write('GET / HTTP/1.1\\r\\nHost: a\\r\\n\\r\\n'));
        });
        test('leaks', () => { setTimeout(() => note('fired'), 2 * 3600e3); });`,
    },
    { settings: { leakTimeout: '1h' } },
  ).run(['--isolated']);

  expect([run.code, texts(run)]).toEqual([0, []]);
  expect(run.stderr).toMatch(/Leak in .*leaks": timer.*\n.*might have failed/);
  expect(occurrences(run.stderr, 'Leak in')).toBe(1);
});

test('tracking late work adds no property to promises [slow]', async () => {
  const project = createProject({
    'a.test.js': `${KIT} test.each([1, 2])('%s', () => note('keys', { keys: Reflect.ownKeys(Promise.resolve()).length }));`,
  });
  const { keys } = noteOf(await project.run([], { program: 'jest' }), 'keys');

  expect((await project.run(['--isolated=file'])).notes).toMatchObject([{ keys }, { keys }]);
});

each(describe, [
  ['a log', "console.log('late')"],
  slow(['a require', "try { require('./lazy'); } catch {}"]),
  slow(['fake timers', 'try { jest.clearAllTimers(); } catch {}']),
])('late work that uses %s after teardown', (_, use) => {
  const FILES = {
    'lazy.js': '',
    'a.test.js': `test('forgets to wait', () => { setTimeout(() => { ${use} }, 50); });`,
  };

  test("gives stock Jest's exit code", async () => {
    const project = createProject(FILES, PATIENT);
    const codes = [(await project.run([], { program: 'jest' })).code];
    for (const args of [[], ['-i'], ['--isolated']]) codes.push((await project.run(args)).code);

    expect(codes).toEqual([1, 1, 1, 1]);
  });
});

test('a log after teardown fails nothing where stock Jest would have used workers [slow]', async () => {
  const project = createProject({
    'a.test.js': "test('a', () => { setTimeout(() => console.log('late'), 50); });",
    'b.test.js': "test('b', () => {});",
  });
  const stock = await project.run(['--no-cache'], { program: 'jest' });
  const run = await project.run(['--no-cache']);

  expect([stock.code, run.code]).toEqual([0, 0]);
  expect(run.stderr).toContain('Cannot log after tests are done');
});

test('a failure after a timeout says that the earlier test may still be running [slow]', async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      test('fails first', () => { throw new Error('no'); });
      test('too slow', () => new Promise(() => {}), 50);
      test('innocent', () => { throw new Error('no'); });`,
  }).run(['--isolated=file']);

  expect(run.failures.innocent).toContain('"too slow", timed out and may still be running');
  expect(occurrences(run.files[0].message, 'may still be running')).toBe(1);
});

test("a console.error from late work fails its test if the file's hooks check the console, as in stock Jest [slow]", async () => {
  const spy = (implementation) =>
    `let spy; beforeEach(() => { spy = jest.spyOn(console, 'error').mockImplementation(${implementation}); });`;
  const restore = 'afterEach(() => spy.mockRestore());';
  const hooks = {
    asserts: `${spy('')} afterEach(() => { expect(spy).not.toHaveBeenCalled(); spy.mockRestore(); });`,
    none: '',
    records: `const { error } = console; let calls; const record = (console.error = () => calls++);
      beforeEach(() => { calls = 0; console.error = record; });
      afterEach(() => { console.error = error; if (calls) throw new Error('logged'); });`,
    silences: `${spy('')} ${restore}`,
    throws: `${spy('(text) => { throw new Error(text); }')} ${restore}`,
  };
  const tests = `let logged;
    test('late', () => { logged = new Promise((resolve) => setTimeout(() => { resolve(); console.error('late'); }, 20)); });
    test('last', () => logged);`;
  const project = createProject(
    Object.fromEntries(Object.entries(hooks).map(([name, it]) => [`${name}.test.js`, it + tests])),
    PATIENT,
  );
  const verdicts = ({ files }) => files.map(({ status }) => status);
  const stock = await project.run([], { program: 'jest' });
  const run = await project.run(['--isolated']);

  expect(verdicts(stock)).toEqual(['failed', 'passed', 'failed', 'passed', 'failed']);
  expect(verdicts(run)).toEqual(verdicts(stock));
  expect(run.files[2].message).toContain("console.error, which this file's hooks check");
});

each(test, inTwoParts('array', 'passes-accepted', 'spy'))(
  'an afterEach hook fails a test whose late work changes what the hook checks, as in stock Jest, in %s',
  async (_, take) => {
    const logger = 'const logger = { error: jest.fn() };';
    // Each pair has a file's hooks and its late work.
    const cases = take({
      array: [
        'const errors = []; afterEach(() => { expect(errors).toEqual([]); });',
        'errors.push(1)',
      ],
      callback: [
        'let error; afterEach((done) => { expect(1).toBe(1); done(error); });',
        "error = 'late'",
      ],
      dom: [
        "afterEach(() => { expect(document.querySelector('p')).toBeNull(); document.body.innerHTML = ''; });",
        "document.body.innerHTML = '<p>'",
      ],
      global: [
        'afterEach(() => { if (globalThis.failure) throw failure; });',
        "globalThis.failure = new Error('late')",
      ],
      helper: [
        'let calls = 0; const check = () => expect(calls).toBe(0); afterEach(async () => check());',
        'calls++',
      ],
      mock: [
        `${logger} afterEach(() => { expect(logger.error).not.toHaveBeenCalled(); });`,
        'logger.error()',
      ],
      'mock-cleared': [
        `${logger} beforeEach(() => { logger.error(1); }); afterEach(() => { Date(); expect(logger.error).not.toHaveBeenCalledWith(2); logger.error.mockClear(); });`,
        'logger.error(2)',
      ],
      'passes-a-consumed': [
        'const track = jest.fn(); beforeEach(() => { track(); }); afterEach(() => { expect(track).toHaveBeenCalled(); track.mockClear(); });',
        'track()',
      ],
      'passes-a-member': [
        `const state = { errors: [], folder: __filename + '.folder' }, fs = require('fs'); beforeEach(() => { fs.mkdirSync(state.folder, { recursive: true }); });
        afterEach(() => { expect(state.errors).toEqual([]); fs.rmdirSync(state.folder); });`,
        'state.isFlushed = true',
      ],
      'passes-accepted': [
        'const seen = []; afterEach(() => { expect(seen).not.toContain(2); });',
        'seen.push(1)',
      ],
      'passes-block': [
        'const errors = []; describe("block", () => { afterEach(() => { expect(errors).toEqual([]); }); test("in", () => { late(); }); });',
        'errors.push(1)',
      ],
      'passes-resets': [
        'const seen = []; afterEach(() => { expect(seen.filter((it) => it > 1)).toEqual([]); seen.length = 0; jest.useRealTimers(); });',
        'seen.push(1)',
      ],
      'passes-silenced': [
        `const mail = { send() {} }; let spy; beforeEach(() => { spy = jest.spyOn(mail, 'send'); });
        afterEach(() => { expect(1).toBe(1); spy.mockRestore(); });`,
        'mail.send()',
      ],
      'passes-unrelated': [
        'let open = 0, other = 0; beforeEach(() => { open++; }); afterEach(() => { expect(--open).toBe(0); });',
        'other++',
      ],
      spy: [
        `const mail = { send() {} }; let spy; beforeEach(() => { spy = jest.spyOn(mail, 'send'); });
        afterEach(() => { const { length } = spy.mock.calls; spy.mockRestore(); expect(length).toBe(0); });`,
        'mail.send()',
      ],
    });
    const files = Object.entries(cases).map(([name, [hooks, work]]) => [
      `${name}.test.js`,
      `${name === 'dom' ? '/** @jest-environment jsdom */' : ''} let ended; const late = () => { ended = new Promise((resolve) => process.nextTick(setTimeout, () => { ${work}; resolve(); }, 50)); };
      ${hooks} ${name === 'passes-block' ? '' : `test('${name}', () => { late(); });`} test('last', () => ended);`,
    ]);
    const project = createProject(Object.fromEntries(files), PATIENT);
    const verdicts = ({ files }) => files.map(({ status }) => status);
    const stock = await project.run([], { program: 'jest' });
    const run = await project.run(['--isolated', '--coverage', '-w1']);

    expect(verdicts(stock)).toEqual(
      Object.keys(cases).map((it) => (it.startsWith('passes') ? 'passed' : 'failed')),
    );
    expect(verdicts(run)).toEqual(verdicts(stock));
    if (!cases.array) return;
    expect(run.failures.array).toMatch(
      /toEqual[^]*changed errors, which an afterEach hook checks\. That hook ran again and failed\./,
    );
  },
);

test('an afterEach hook that does more than check is not repeated, and its test fails', async () => {
  const file = (
    name,
    start,
    remove,
    reset,
  ) => `const fs = require('fs'), errors = []; let folder = '';
    afterEach(() => { expect(errors).not.toContain(2); fs.rmSync(${remove}, { recursive: true, force: true }); ${reset} });
    test('${name}', () => { ${start} setTimeout(() => errors.push(1), 50); });
    test.each([1])('marked', require('jest-isolated').isolated(() => { ${start} }));`;
  const project = createProject(
    {
      'kept/file': '',
      'a.test.js': file(
        'resets',
        "folder = 'own';",
        "__dirname + '/kept/' + folder",
        "folder = '';",
      ),
      'b.test.js': file(
        'moves',
        "process.chdir(__dirname + '/kept');",
        "'kept'",
        'process.chdir(__dirname);',
      ),
      'c.test.js': file(
        'hides',
        "process.env.FOLDER = 'own';",
        "__dirname + '/kept/' + process.env.FOLDER",
        "process.env.FOLDER = '';",
      ),
      'check.js':
        "afterAll(() => require('./kit.cjs').note(String(require('fs').existsSync(__dirname + '/kept/file'))));",
    },
    { ...PATIENT, config: { setupFilesAfterEnv: ['./check.js'] } },
  );
  const run = await project.run();

  expect(new Set(texts(run))).toEqual(new Set(['true']));
  for (const name of ['resets', 'moves', 'hides'])
    expect(run.failures[name]).toContain('cannot safely run again');
});

test("leakTimeout also gives a shared worker's last file time to fail [slow]", async () => {
  const run = await createProject(
    {
      'a.test.js':
        "test('t', () => { setTimeout(() => { throw new Error('too late'); }, 1500); });",
    },
    PATIENT,
  ).run();

  expect([run.code, run.files[0].message]).toEqual([1, expect.stringContaining('too late')]);
});
