import { createProject, KIT, texts, waitFor } from '../../support/project';
import { has } from '../../support/system';

/** A transformer that takes 4 s over slow.js. */
const SLOW_TRANSFORMER = `exports.process = (code, file) => {
  if (file.endsWith('slow.js')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 4000);
  return { code };
};`;

test('a blocked test is stopped at its Jest timeout, whatever it does to timers and signals', async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      jest.setTimeout(200);
      test('fake timers', isolated(() => { jest.useFakeTimers(); for (;;); }));
      test('stopped', isolated(() => { ${has('signals') ? "process.kill(process.pid, 'SIGSTOP');" : 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);'} }), 300);
      test('microtasks', isolated(async () => { for (;;) await null; }));
      test('deaf', isolated(() => { process.on('SIGINT', () => {}); process.on('SIGTERM', () => {}); for (;;); }));`,
  }).run(['-w4']);

  for (const name of ['fake timers', 'microtasks', 'deaf']) {
    expect(run.failures[name]).toContain('Test timed out after 200 ms');
  }
  expect(run.failures.stopped).toContain('Test timed out after 300 ms');
  expect(run.failures.deaf).toMatch(/> 6 \| +test\('deaf'/);
});

test('the advice on a timeout names only a limit that the user has [slow]', async () => {
  const run = await createProject(
    {
      'rule.js': "module.exports = ({ titles }) => titles[0] === 'by a rule' && { timeout: 300 };",
      'a.test.js': `${KIT}
        const hang = () => { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0); };
        test('unmarked', hang, 100);
        test('marked', isolated(hang), 100);
        test('unmarked group', hang, 60_000);
        test('marked group', isolated(300, hang));
        test('by a rule', hang);`,
    },
    { settings: { groupBy: './rule.js' } },
  ).run(['--isolated', '--isolated-timeout=3s', '-w5']);
  const adviceOf = (name) => /To allow more time, (.*)/.exec(run.failures[name])?.[1];

  expect(
    ['unmarked', 'marked', 'unmarked group', 'marked group', 'by a rule'].map(adviceOf),
  ).toEqual([
    'pass a timeout as the last argument of test().',
    'pass a timeout as the last argument of test(), or give its mark one.',
    'raise --isolated-timeout or the timeout setting.',
    'raise the timeout in its mark.',
    'raise the timeout that groupBy gives it.',
  ]);
});

test("a mark's timeout replaces Jest's default timeout, but not a test's own", async () => {
  const run = await createProject(
    {
      'a.test.js': `${KIT}
        describe('block', isolated({ timeout: 60000 }, () => {
          beforeAll(() => sleep(300));
          test('long', () => sleep(300));
          test('own limit', () => sleep(30000), 50);
        }));
        test('default', isolated(() => sleep(30000)));`,
    },
    { config: { testTimeout: 100 }, settings: { leaks: 'ignore' } },
  ).run();

  expect(run.statuses['block long']).toBe('passed');
  expect(run.failures['block own limit']).toContain('Exceeded timeout of 50 ms');
  expect(run.failures.default).toContain('Exceeded timeout of 100 ms');
});

test("a group's timeout fails the running test, and fails the group's later tests as not run", async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      describe('sum', isolated('sum', 3000, () => {
        beforeAll(() => sleep(1600));
        test('over', () => sleep(1600));
        test('never', () => note('never'));
      }));
      test('flag', isolated(() => new Promise(() => {})), 60000);
      test('mark wins', isolated({ timeout: 60000 }, () => sleep(600)));`,
    'b.test.js': `${KIT} test('next file', isolated('sum', 10, () => note('never')));`,
  }).run(['--isolated-timeout=300', '-w3']);

  expect(run.failures['sum over']).toContain(
    'Group timed out after 3000 ms in isolated group "sum"',
  );
  expect(run.failures['sum never']).toContain('Test was not run. Group timed out');
  expect(run.failures['next file']).toContain('Test was not run');
  expect(run.failures.flag).toContain('Group timed out after 300 ms');
  expect(run.statuses['mark wins']).toBe('passed');
  expect(run.notes).toEqual([]);
});

test("a group's timeout keeps counting when its process restarts [slow]", async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      test('dies', isolated('g', 3000, async () => { await sleep(1600); process.exit(1); }));
      test('over', isolated('g', () => sleep(1600)));`,
  }).run();

  expect(run.failures.over).toContain('Group timed out');
});

test('no timeout counts the time spent queueing, starting Node, loading or compiling [slow]', async () => {
  const run = await createProject(
    {
      'transformer.js': SLOW_TRANSFORMER,
      'slow.js': '',
      'slow-start.js': 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2500);',
      'a.test.js': `${KIT}
        if (process.env.SLOW_LOAD) require('./slow-start');
        const mark = (options) => isolated({ timeout: 2000, ...options });
        test('compiles', mark()(async () => { require('./slow'); await sleep(10); }), 2000);
        test('starts', mark({ execArgv: ['-r', './slow-start.js'] })(() => {}));
        test('loads', mark({ env: { SLOW_LOAD: '1' } })(() => {}));
        test('queues', mark()(() => {}));`,
    },
    { config: { transform: { '\\.js$': '<rootDir>/transformer.js' } } },
  ).run(['-w3']);

  expect(run.files[0].message).toBe('');
  expect(run.json.numPassedTests).toBe(4);
});

test("a blocked unmarked test is stopped after stallTimeout, and a pending promise is left to Jest's timeout", async () => {
  const run = await createProject(
    {
      'a.test.js': `${KIT}
        test('blocks', () => { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0); }, 100);
        test('waits', () => new Promise(() => {}), 100);
        test('after', () => note('after'));`,
    },
    { settings: { stallTimeout: '3s' } },
  ).run();

  expect(run.failures.blocks).toMatch(/stalling for 3000 ms in a shared worker[^]*stallTimeout/);
  expect(run.failures.waits).toContain('Exceeded timeout of 100 ms');
  expect(texts(run)).toEqual(['after']);
});

test('a file fails if its set-up waits for a promise that never settles [slow]', async () => {
  const run = await createProject(
    {
      'setup.js': 'module.exports = () => new Promise(() => {});',
      'a.test.js': "/** @jest-isolated */ test('a', () => {});",
      'b.test.js': "test('b', () => {});",
    },
    { config: { setupFiles: ['./setup.js'] }, settings: { stallTimeout: '3s' } },
  ).run();

  expect(run.files[0].message).toMatch(/nothing left to wait for .* while loading the file/);
  expect(run.files[1].message).toMatch(/stalling for 3000 ms .* while loading the file/);
});

test('the failure of a hung test shows the source line that it was spinning on [slow]', async () => {
  const run = await createProject(
    {
      'tsconfig.json': '{ "compilerOptions": { "isolatedModules": true, "module": "commonjs" } }',
      'spin.ts':
        'interface Unused {\n  a: 1;\n}\n\nexport function spin(): never {\n  for (;;) {}\n}',
      'a.test.ts': [
        "import { isolated } from 'jest-isolated';",
        "import { spin } from './spin';",
        'type Unused = 1;',
        "test('loop', isolated(() => spin()), 100);",
        "test('pattern', isolated(() => {",
        "  /(a+)+$/.test('a'.repeat(50) + '!');",
        '}), 100);',
      ].join('\n'),
    },
    { config: { preset: 'ts-jest' } },
  ).run();

  expect(run.failures.loop).toMatch(/> [56] \|[^]*at spin \(spin\.ts:[56]:\d+\)\n.*a\.test\.ts:4:/);
  expect(run.failures.pattern).toContain('> 6 |   /(a+)+$/');
});

test('a slow isolated test is named while it still runs', async () => {
  const project = createProject(
    { 'a.test.js': `${KIT} test('patient', isolated({ timeout: 60000 }, () => until('go')));` },
    { config: { slowTestThreshold: 1 } },
  );
  const { output, done } = project.start();
  await waitFor(() => output.stderr.includes('Still running after 1 s: a.test.js › patient'));
  project.write({ 'notes.jsonl': '{"text":"go","pid":0}\n' });

  expect((await done).code).toBe(0);
});

test('starting Node and compiling each time out after 30 s, even if stallTimeout is shorter [slow]', async () => {
  const HANG = 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);';
  const run = await createProject(
    {
      'hang.js': HANG,
      'transformer.js': `exports.process = () => { ${HANG} };`,
      'a.test.js': `${KIT}
        test('starts', isolated({ execArgv: ['-r', './hang.js'] }, () => {}));
        test('compiles', isolated(() => { require('./hang'); }));`,
    },
    {
      config: { transform: { 'hang\\.js$': '<rootDir>/transformer.js' } },
      settings: { stallTimeout: '10s' },
    },
  ).run();

  expect(run.failures.starts).toMatch(
    /Process timed out after stalling for 30000 ms .* while starting/,
  );
  expect(run.failures.compiles).toMatch(
    /hang\.js\. Compiling timed out after stalling for 30000 ms/,
  );
});
