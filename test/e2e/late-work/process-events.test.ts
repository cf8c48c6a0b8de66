import { nonEmpty } from '../../support/non-empty';
import { createProject, KIT, noteOf, texts } from '../../support/project';
import { has } from '../../support/system';

const THROW = "setTimeout(() => { throw new Error('mine'); });";

test("a test's own process handlers get its errors in place of Jest until the test ends, and a module's handlers never do", async () => {
  const swallow = "process.on('uncaughtException', () => {}).on('unhandledRejection', () => {});";
  const run = await createProject({
    'library.js': swallow,
    'a.test.js': `${KIT} isolated.block(); ${swallow}
      const heard = (name) => new Promise((resolve) => process.on(name, (...args) => resolve(args)));
      test('rejection', async () => {
        const event = heard('unhandledRejection');
        const promise = Promise.reject('why');
        expect((await event).map((it) => it === promise || it)).toEqual(['why', true]);
      });
      test('exception', async () => { ${THROW} expect((await heard('uncaughtException'))[0].message).toBe('mine'); });
      test('rejection as an exception', async () => { Promise.reject(1); expect((await heard('uncaughtException'))[1]).toBe('unhandledRejection'); });
      test('warning', async () => { process.emitWarning('careful'); expect((await heard('warning'))[0].message).toBe('careful'); });
      describe('hook', () => {
        let event;
        beforeEach(() => { event = heard('uncaughtException'); });
        test('t', async () => { ${THROW} await event; });
      });
      test('fails: after theirs', () => { ${THROW} return sleep(50); });
      test('fails: required', () => { require('./library'); ${THROW} return sleep(50); });
      test('fails: once', () => { process.once('uncaughtException', () => {}); ${THROW} ${THROW} return sleep(50); });
      test('fails: handler throws', () => { process.on('uncaughtException', (error) => { throw error; }); ${THROW} return sleep(50); });
      test('fails: expect', () => { ${swallow} setTimeout(() => expect('mine').toBe(2)); return sleep(50); });`,
    'b.test.js': `${KIT} test('fails: unmarked', () => { ${swallow} ${THROW} return sleep(50); });`,
  }).run();

  expect(run.all).toHaveLength(11);
  for (const { fullName, failureMessages } of nonEmpty(run.all)) {
    expect([fullName, failureMessages]).toEqual([
      fullName,
      fullName.startsWith('fails') ? [expect.stringContaining('mine')] : [],
    ]);
  }
});

test.each(['--isolated=file', '--isolated'])(
  "under %s, an application's uncaughtException handler gets the errors of marked tests only [slow]",
  async (flag) => {
    const body = `() => { require('./app').start(); ${THROW} return sleep(50); }`;
    const run = await createProject({
      'app.js': "exports.start = () => process.once('uncaughtException', () => {});",
      'a.test.js': `${KIT}
        test('unmarked', ${body});
        test('marked', isolated(${body}));
        test('its own', () => { ${THROW} return require('events').once(process, 'uncaughtException'); });`,
      'b.test.js': `test('spied on', () => {
          jest.spyOn(process, 'on');
          ${THROW}
          return new Promise((resolve) => process.on('uncaughtException', resolve));
        });`,
    }).run([flag]);

    expect(run.statuses).toEqual({
      unmarked: 'failed',
      marked: 'passed',
      'its own': 'passed',
      'spied on': 'passed',
    });
    expect(run.stderr).toContain('An error in a.test.js went to Jest, as in stock Jest');
  },
);

test('a process handler that an ES module adds as it loads swallows no error, even after an await [slow]', async () => {
  const run = await createProject({
    'library.mjs': "await null;\nprocess.on('uncaughtException', () => {});",
    'a.test.js': `${KIT} test('t', isolated(async () => { await import('./library.mjs'); ${THROW} await sleep(50); }));`,
  }).run([], { env: { NODE_OPTIONS: '--experimental-vm-modules' } });

  expect(run.failures.t).toContain('mine');
});

test('beforeExit and exit handlers run once, as the process ends, and may log', async () => {
  const source = (name) => `${KIT} isolated.block('g');
    process.on('exit', (code) => { if (process.env.JEST_ISOLATED) note('exit ${name}', { code }); console.log('logged at exit'); });
    test('${name}', () => { note('${name}'); process.on('beforeExit', () => setTimeout(() => note('before ${name}'), 10)); });`;
  const run = await createProject(
    { 'a.test.js': source('a'), 'b.test.js': source('b') },
    { settings: { leakTimeout: '20s' } },
  ).run();

  expect(texts(run)).toEqual(['a', 'b', 'before a', 'before b', 'exit a', 'exit b']);
  expect([run.code, noteOf(run, 'exit a').code]).toEqual([0, 0]);
  expect(run.stderr).toContain('logged at exit');
});

test('an exit handler that hangs, throws or changes the code fails the file, and one that exits with 0 does not', async () => {
  const handlers = [
    'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);',
    "throw new Error('in handler');",
    'process.exitCode = 3;',
    'process.exit(0);',
  ];
  const files = handlers.map((body, place) => [
    `${place}.test.js`,
    `${KIT} test('t', isolated(() => { process.on('exit', () => { ${body} }); }));`,
  ]);
  files.push([
    '4.test.js',
    `${KIT} test('t', isolated(() => { process.on('beforeExit', () => setTimeout(() => process.exit(0))); }));`,
  ]);
  const run = await createProject(Object.fromEntries(files), {
    settings: { stallTimeout: '4s' },
  }).run();

  expect(run.files.map((it) => it.message)).toEqual([
    expect.stringMatching(/timed out .* at exit/),
    expect.stringMatching(/code 1 .* at exit[^]*in handler/),
    expect.stringMatching(/code 3 .* at exit/),
    '',
    '',
  ]);
  expect(run.json.numPassedTests).toBe(5);
});

test('process handlers that a test adds still work after process.removeAllListeners() [slow]', async () => {
  const send = has('signals') ? 'process.kill(process.pid)' : "process.emit('SIGTERM')";
  const run = await createProject({
    'a.test.js': `${KIT} beforeEach(() => { process.removeAllListeners(); });
      const heard = (name) => new Promise((resolve) => process.on(name, resolve));
      describe('group', () => {
        isolated.block();
        test.each([1, 2])('signal %s', () => Promise.all([heard('SIGTERM'), ${send}]));
        test('error', () => { ${THROW} return heard('uncaughtException'); });
      });`,
  }).run();

  expect([run.code, run.json.numPassedTests]).toEqual([0, 3]);
});

test('in a file with no marks, a failing exit handler is a warning, since stock Jest never runs it [slow]', async () => {
  const handlers = [
    "on('beforeExit', async () => { await null; throw new Error('rejected'); })",
    "on('beforeExit', () => setTimeout(() => process.exit(4)))",
    "on('exit', () => { throw new Error('thrown'); })",
    "on('exit', () => { process.exitCode = 3; })",
    "on('exit', () => process.exit(5))",
  ];
  const files = handlers.map((it, place) => [
    `${place}.test.js`,
    `process.${it}; test('t', () => {});`,
  ]);
  const run = await createProject(Object.fromEntries(files)).run(['--isolated=file']);

  expect([run.code, run.json.numPassedTests]).toEqual([0, 5]);
  expect(
    [...run.stderr.matchAll(/A handler of .* in (\d).*\n(.*)/g)].map((it) => it.slice(1)).sort(),
  ).toEqual([
    ['0', 'Error: rejected'],
    ['1', expect.stringContaining('code 4')],
    ['2', 'Error: thrown'],
    ['3', expect.stringContaining('exitCode to 3')],
    ['4', expect.stringContaining('code 5')],
  ]);
});
