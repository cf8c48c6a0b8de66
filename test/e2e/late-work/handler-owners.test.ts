import { createProject, KIT, texts } from '../../support/project';
import { SIGNAL_EXITS } from '../../support/signal-exit';
import { has } from '../../support/system';

const HEAD = `${KIT} const { expectExit } = require('jest-isolated'); isolated.block('g');`;
const LOSE = "Promise.reject(new Error('lost')); await sleep(20);";
const SEND = "process.kill(process.pid, 'SIGTERM'); await sleep(1e5);";
const LIBRARY = {
  'library.js': "exports.swallow = () => process.on('unhandledRejection', () => {});",
};
/** Declares a test that needs real signals, which Windows lacks. */
const SIGNAL_TEST = has('signals') ? 'test' : '(() => {})';

/** Expects that exactly the tests whose names contain "fails" have failed. */
function expectStatusesAsNamed(run, least) {
  const names = Object.keys(run.statuses);
  expect(names.length).toBeGreaterThanOrEqual(least);
  expect(run.statuses).toEqual(
    Object.fromEntries(names.map((it) => [it, it.includes('fails') ? 'failed' : 'passed'])),
  );
}

test("no handler of the project's set-up hides a marked test's rejection, while those of the test's file do [slow]", async () => {
  const when = (name) => `if (expect.getState().currentTestName.endsWith('${name}'))`;
  const run = await createProject(
    {
      ...LIBRARY,
      'setup.js': `const { swallow } = require('./library');
        beforeEach(() => { ${when('hook')} process.on('uncaughtException', () => {}); });
        beforeEach((done) => { ${when('callback')} setImmediate(swallow); setImmediate(done); });
        global.swallow = () => swallow();`,
      'environment.js': `const { TestEnvironment } = require('jest-environment-jsdom');
        module.exports = class extends TestEnvironment {
          async setup() { await super.setup(); this.global.setImmediate = setImmediate; }
          handleTestEvent({ name, test }, state) {
            const swallow = () => void this.global.process.on('unhandledRejection', () => {});
            if (name === 'test_start' && test.name.endsWith('declared'))
              state.rootDescribeBlock.hooks.push({ ...state.rootDescribeBlock.hooks[0], fn: swallow });
            if (name !== 'test_fn_start' || !test.name.endsWith('wrapper')) return;
            const { fn } = test;
            test.fn = () => (swallow(), fn());
          }
        };`,
      'hooks.js': "beforeEach(() => { require('./library').swallow(); });",
      'a.test.js': `${HEAD} const { swallow } = require('./library');
        test.each(['hook', 'callback', 'wrapper'])('fails: %s', async () => { ${LOSE} });
        test("the set-up's function", async () => { global.swallow(); ${LOSE} });
        describe('own beforeEach', () => { beforeEach(() => { swallow(); }); test('t', async () => { ${LOSE} }); });
        describe("a helper's beforeEach", () => { require('./hooks'); test('t', async () => { ${LOSE} }); });
        test('fails: declared', async () => { ${LOSE} });`,
    },
    { config: { setupFilesAfterEnv: ['./setup.js'], testEnvironment: './environment.js' } },
  ).run();

  expectStatusesAsNamed(run, 7);
});

test("no handler of the project's set-up has a say in an expected exit, while those of a module that it loads do [slow]", async () => {
  const run = await createProject(
    {
      'app.js': "process.on('SIGHUP', () => process.exit(4));",
      'early.js': `require('./app');
        process.on('SIGTERM', () => process.exit(0)).on('unhandledRejection', () => process.exit(0));`,
      'environment.js': `const { TestEnvironment } = require('jest-environment-node');
        module.exports = class extends TestEnvironment {
          async setup() { await super.setup(); if (process.env.JEST_ISOLATED) process.on('SIGTERM', () => process.exit(0)); }
        };`,
      'a.test.js': `${HEAD}
        test('rejection', async () => { expectExit({ code: 1, stderr: 'lost' }); ${LOSE} });
        ${SIGNAL_TEST}('signal', async () => { expectExit({ signal: 'SIGTERM' }); ${SEND} });
        test('module', () => { expectExit({ code: 4 }); process.emit('SIGHUP'); });`,
    },
    { config: { setupFiles: ['./early.js'], testEnvironment: './environment.js' } },
  ).run();

  expectStatusesAsNamed(run, 2);
});

test("no handler that an earlier test or file has left has a say in a later test's expectExit", async () => {
  const onExit = SIGNAL_EXITS[1][1];
  const rows = [
    [
      'fails: emitted',
      "process.once('SIGTERM', () => process.exit(0))",
      '{ code: 0 }',
      "process.emit('SIGTERM');",
    ],
    [
      'fails: code',
      "process.on('exit', () => { process.exitCode = 0; })",
      '{ code: 0 }',
      'process.exit(2);',
    ],
    [
      'fails: text',
      "process.on('exit', () => console.log('bye'))",
      "{ stdout: 'bye' }",
      'process.exit(2);',
    ],
    [
      'fails: signal-exit',
      `${onExit}(() => { process.exitCode = 0; })`,
      '{ code: 0 }',
      'process.exit(2);',
    ],
    ['exits again', "process.on('exit', () => process.exit(0))", '{ code: 2 }', 'process.exit(2);'],
    ['cleans up', "process.on('exit', () => note('cleaned'))", "{ code: 1, stderr: 'lost' }", LOSE],
    ...(has('signals')
      ? [['signal', "process.on('SIGTERM', () => process.exit(0))", "{ signal: 'SIGTERM' }", SEND]]
      : []),
  ];
  const pairs = rows.map(
    ([name, leave, expected, end], place) => `test('leaves ${place}', () => { ${leave}; });
      test('${name}', async () => { expectExit(${expected}); ${end} });`,
  );
  const run = await createProject({
    'a.test.js': `${HEAD} ${pairs.join('\n')}
      test('leaves to a file', () => { process.on('SIGTERM', () => process.exit(5)).on('exit', () => { note('file'); process.exitCode = 0; }); });`,
    'b.test.js': `${HEAD} test('later file', async () => {
        process.on('SIGTERM', () => process.exit(3));
        expectExit({ code: 3 });
        ${has('signals') ? SEND : "process.emit('SIGTERM');"}
      });`,
  }).run();

  expectStatusesAsNamed(run, 14);
  expect(texts(run)).toEqual(['cleaned', 'file']);
});

test("an expected exit does not hide the failure of an earlier test's exit handler", async () => {
  const faults = ["throw new Error('thrown');", 'process.exitCode = 3;', 'process.exit(4);'];
  const handlers = faults.map((fault) => `process.on('exit', () => { ${fault} });`);
  const run = await createProject({
    'a.test.js': `${HEAD}
      test('leaves', () => { ${handlers.join('')} });
      test('exits', () => { expectExit({ code: 2 }); process.exit(2); });`,
  }).run();

  expect([run.code, run.json.numPassedTests]).toEqual([1, 2]);
  expect(run.stderr).toMatch(/an earlier test[^]*thrown[^]*code to 3[^]*code to 4/);
});

test('an exit handler that uses the torn-down environment does not fail a file with no marks [slow]', async () => {
  const run = await createProject({
    'a.test.js': `test('t', () => {
      process.on('exit', () => require('./kit.cjs')).on('beforeExit', () => setTimeout(() => require('./kit.cjs')));
    });`,
  }).run(['--isolated=file']);

  expect([run.code, run.stderr]).toEqual([0, expect.stringContaining('Stock Jest never runs it')]);
});
