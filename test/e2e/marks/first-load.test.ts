import { createProject, KIT, texts } from '../../support/project';
import { each, slow } from '../../support/slow';

const WHEN = 'const when = (name) => (process.env[name] ? test : test.skip);';

each(test, [[[]], slow([['--isolated']])])(
  "a group's own process decides which of its tests are skipped, given %j",
  async (args) => {
    const broken = "() => { throw new Error('broken'); }";
    const run = await createProject({
      'a.test.js': `${KIT} ${WHEN}
        describe('block', () => {
          isolated.block({ env: { ON: '1' } });
          test('runs', () => {});
          when('ON')('beside it', ${broken});
          when('ON')('exits', () => process.exit(1));
          when('OFF')('stays skipped', ${broken});
          (process.env.ON ? test.skip : test)('skipped there', ${broken});
          when('ON')('after the exit', () => {});
        });
        when('ON')('alone', isolated({ env: { ON: '1' } }, ${broken}));
        when('JEST_ISOLATED')('fresh', isolated(${broken}));
        (process.env.ON ? describe : describe.skip)('whole block', () => {
          isolated.block({ env: { ON: '1' } });
          test('t', ${broken});
        });`,
    }).run(args);

    expect(run.statuses).toEqual({
      'block runs': 'passed',
      'block beside it': 'failed',
      'block exits': 'failed',
      'block stays skipped': 'pending',
      'block skipped there': 'pending',
      'block after the exit': 'passed',
      alone: 'failed',
      fresh: 'failed',
      'whole block t': 'failed',
    });
  },
);

test('a test that stays skipped runs no hook, and its mark fails nothing [slow]', async () => {
  const run = await createProject(
    {
      'a.test.js': `${KIT}
        beforeAll(() => note('hook'));
        if (process.env.LEAK) setInterval(() => {}, 1000);
        test.skip('flag', isolated({ execArgv: ['--no-such-flag'] }, () => {}));
        test.skip('leak', isolated({ env: { LEAK: '1' } }, () => {}));
        test.skip('conflict', isolated({ group: 'g', env: { A: '1' }, execArgv: ['--no-such-flag'] }, () => {}));
        test('runs', isolated({ group: 'g', env: { A: '2' } }, () => { expect(process.env.A).toBe('2'); }));`,
    },
    { settings: { leaks: 'fail' } },
  ).run();

  expect([run.code, run.json.numPendingTests, texts(run)]).toEqual([0, 3, ['hook']]);
  expect(run.stderr).toContain('Marked tests in a.test.js stay skipped');
  expect(run.stderr).toMatch(
    /skipped test at a\.test\.js:\d+ \(conflict\) asks for env or execArgv/,
  );
});

each(test, [[[]], slow([['--isolated']])])(
  "a skipped test fails if the file cannot load under its mark's options, given %j",
  async (args) => {
    const run = await createProject({
      'a.test.js': `${KIT} ${WHEN}
        if (process.env.THROWS) require('./broken.js');
        if (process.env.EXITS) process.exit(0);
        if (globalThis.gc) throw new Error('The flag breaks the load.');
        test('plain', () => {});
        when('THROWS')('throws', isolated({ env: { THROWS: '1' } }, () => {}));
        when('EXITS')('exits', isolated({ env: { EXITS: '1' } }, () => {}));
        (globalThis.gc ? test : test.skip)('flag', isolated({ execArgv: ['--expose-gc'] }, () => {}));
        when('OFF')('loads', isolated({ env: { OTHER: '1' } }, () => {}));`,
      'broken.js': "throw new Error('The module is broken.');",
    }).run(args);

    expect([run.code, run.statuses]).toEqual([
      1,
      { plain: 'passed', throws: 'failed', exits: 'failed', flag: 'failed', loads: 'pending' },
    ]);
    expect(run.stderr).toContain('The module is broken.');
    expect(run.stderr).toContain('it is not known whether the test would run');
  },
);

test('a skipped test with a plain mark stays skipped, with a warning, if the file loads only once [slow]', async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      note('load');
      if (count('load') > 1) throw new Error('The port is taken.');
      test('plain', () => {});
      test.skip('marked', isolated(() => {}));`,
  }).run();

  expect([run.code, run.statuses]).toEqual([0, { plain: 'passed', marked: 'pending' }]);
  expect(run.stderr).toMatch(/Marked tests in a\.test\.js stay skipped.*\nThe port is taken\./);
});

test('a retry that skips a test does not take back its failure', async () => {
  const file = (name, rest) => `${KIT} isolated.block({ retries: 1 });
    // A load that changes the disk is done again for each attempt, with forks too.
    note('load');
    const unlessDown = count('${name}') ? test.skip : test;
    const fail = () => { note('${name}'); throw new Error('broken'); };
    ${rest}`;
  const run = await createProject({
    'a.test.js': file('a', "test('before', () => {}); unlessDown('throws', fail);"),
    'b.test.js': file('b', "unlessDown('dies', () => { note('b'); process.exit(1); });"),
    'c.test.js': file('c', "afterAll(fail); unlessDown('its hook throws', () => {});"),
    'd.test.js': `${KIT} isolated.block({ retries: 1, env: { ON: '1' } });
      if (process.env.JEST_ISOLATED_ATTEMPT === '1' && process.env.ON) process.exit(1);
      test('loads the second time', () => {}); test.skip('never ran', () => {});`,
  }).run();

  expect([run.code, run.statuses]).toEqual([
    1,
    {
      before: 'passed',
      throws: 'failed',
      dies: 'failed',
      'its hook throws': 'failed',
      'loads the second time': 'passed',
      'never ran': 'pending',
    },
  ]);
  expect(run.failures.throws).toMatch(/broken[^]*its earlier failure stands/);
});

test('each row of a table runs once, under one title, in whatever order each load has the rows [slow]', async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      // Each load turns the tables by one more place.
      note('load');
      const turn = count('load') % 3;
      const turned = (rows) => [...rows.slice(turn), ...rows.slice(0, turn)];
      test.each(turned([1, 2, 3]))('number %#', (n) => note('number ' + n));
      test.each(turned([() => 1, () => 2, () => 3]))('function', (f) => note('function ' + f()));
      describe.each(turned([{ n: 1 }, { n: 2 }, { n: 3 }]))('block %#', ({ n }) => {
        test('t', () => note('block ' + n));
      });
      const table = (kind, title, make, read) =>
        test.each(turned([1, 2, 3].map(make)))(title, (row) => note(kind + ' ' + read(row)));
      table('url', 'url', (n) => new URL('file:///' + n), (url) => url.pathname[1]);
      table('bytes', 'bytes', (n) => Buffer.alloc(5000).fill(n, 4999), (bytes) => bytes[4999]);
      class Hidden {
        #n;
        constructor(n) { this.#n = n; }
        toString() { return 'xyz'[this.#n - 1]; }
        read() { return this.#n; }
      }
      table('hidden', 'hidden %s', (n) => new Hidden(n), (it) => it.read());
      const [a, b, c] = turned([1, 2, 3]);
      test.each\`
        n
        \${a}
        \${b}
        \${c}
      \`('template', ({ n }) => note('template ' + n));`,
  }).run(['--isolated', '-w1']);

  expect(
    texts(run)
      .filter((it) => it !== 'load')
      .sort(),
  ).toEqual(
    ['block', 'bytes', 'function', 'hidden', 'number', 'template', 'url'].flatMap((kind) =>
      [1, 2, 3].map((n) => `${kind} ${n}`),
    ),
  );
  expect(run.all.map((it) => it.fullName).filter((it) => /\d/.test(it))).toEqual([
    ...[0, 1, 2].map((n) => `number ${n}`),
    ...[0, 1, 2].map((n) => `block ${n} t`),
  ]);
});

test('after a death in a row of a table, a shared worker goes on with the rows that have not run', async () => {
  const run = await createProject({
    'a.test.js': `const { note, count } = require('./kit.cjs');
      test.each(count('row') ? [3, 2, 1] : [1, 2, 3])('row %#', (n) => { note('row', { n }); if (n === 1) process.exit(1); });`,
  }).run();

  expect(run.notes.map(({ n }) => n).sort()).toEqual([1, 2, 3]);
  expect(run.statuses).toEqual({ 'row 0': 'failed', 'row 1': 'passed', 'row 2': 'passed' });
});

test('a block that may declare its tests only under its own variables gets a warning [slow]', async () => {
  const run = await createProject({
    'a.test.js': `${KIT} test('plain', () => {});
      describe('hidden', () => { isolated.block({ env: { ON: '1' } }); if (process.env.ON) test('t', () => {}); });`,
  }).run();

  expect(run.stderr).toContain('The block "hidden" in a.test.js declared no test');
});
