import { expectParity } from '../../support/differential';
import { createProject, jestVersion, KIT } from '../../support/project';
import { each, slow } from '../../support/slow';

const MARK = "const { isolated } = require('jest-isolated');";
const SNAPSHOT = '__snapshots__/a.test.js.snap';
const modes = [[], ['--isolated']];
const withEachMode = each(test, [[[]], slow([['--isolated']])]);

const counts = ({ snapshot: { added, matched, unmatched, updated, unchecked } }) =>
  [added, matched, unmatched, updated, unchecked].join(' ');

withEachMode(
  'file snapshots are written, matched, failed, counted as obsolete and updated as in stock Jest, with %j',
  async (mode) => {
    const source = (value, extra = '') => ({
      'a.test.js': `${MARK}
      test('plain', () => { expect({ a: ${value} }).toMatchSnapshot(); });
      test('own', isolated(() => { expect('x\\n\`\${y}\\\\').toMatchSnapshot('hint'); expect(${value}).toMatchSnapshot(); }));
      describe('block', isolated('g', () => {
        test('throws', () => { expect(() => { throw new Error('e'); }).toThrowErrorMatchingSnapshot(); });
        test('properties', () => { expect({ id: 5 }).toMatchSnapshot({ id: expect.any(Number) }); });
      }));
      ${extra}`,
    });
    const extra = "test('extra', isolated(() => { expect(1).toMatchSnapshot(); }));";
    const steps = await expectParity(source(1, extra), {
      modes: [mode],
      steps: [
        ['--ci'],
        [],
        ['-u', '-t', 'own'],
        [source(2)],
        ['-u'],
        [{ 'a.test.js': `${MARK} test('none', isolated(() => {}));` }, '-u'],
      ],
    });

    expect(steps.map(counts)).toEqual([
      '0 0 6 0 0',
      '6 0 0 0 0',
      '0 2 0 0 0',
      '0 3 2 0 1',
      '0 3 0 2 1',
      '0 0 0 0 0',
    ]);
    expect(steps.at(-1).disk).not.toHaveProperty([SNAPSHOT]);
  },
);

withEachMode(
  "tests with the same full name get stock Jest's snapshot keys, across processes, with %j [slow]",
  async (mode) => {
    const source = (last) => ({
      'a.test.js': `${MARK}
      test('same', () => { expect('a').toMatchSnapshot(); expect('b').toMatchSnapshot(); });
      test('same', isolated(() => { expect(1).toMatchInlineSnapshot('1'); expect({ c: [1] }).toMatchSnapshot(); }));
      test('same', () => { expect('d').toMatchSnapshot(); expect('e').toMatchSnapshot('hint'); });
      test('same', isolated('g', () => { expect({ last: ${last} }).toMatchSnapshot(); }));`,
    });
    const steps = await expectParity(source(1), {
      modes: [mode],
      steps: [[], ['--ci'], [source(2)], ['-u']],
    });

    expect(steps.map(counts)).toEqual(['6 1 0 0 0', '0 7 0 0 0', '0 6 1 0 0', '0 6 0 1 0']);
    expect(steps[2].files[0].message).toContain('Snapshot name: `same 6`');
  },
);

// Jest 29 cannot drive Prettier 3.
test.each(jestVersion.startsWith('29') ? [null] : [null, 'prettier'])(
  'inline snapshots are written and updated as in stock Jest, with prettierPath %s [slow]',
  async (prettierPath) => {
    const steps = await expectParity(
      {
        'a.test.js': `${MARK}
test('one', isolated(() => { expect({ a: 1, b: [2] }).toMatchInlineSnapshot(); }));
test('two', () => { expect('x\\ny').toMatchInlineSnapshot(); });
test('three', isolated('g', () => { expect({ c: 3 }).toMatchInlineSnapshot(\`old\`); }));`,
      },
      { config: { prettierPath, transform: undefined }, modes, steps: [[], ['-u']] },
    );

    expect(steps.map(counts)).toEqual(['2 0 1 0 0', '0 2 0 1 0']);
  },
);

test('snapshots in files with CRLF line ends match, and are updated as in stock Jest [slow]', async () => {
  const withCrlf = (text) => text.replaceAll('\n', '\r\n');
  const header = `// Jest Snapshot v1, ${jestVersion.startsWith('29') ? 'https://goo.gl/fbAQLP' : 'https://jestjs.io/docs/snapshot-testing'}`;
  const [first, , last] = await expectParity(
    {
      [SNAPSHOT]: withCrlf(
        `${header}\n\nexports[\`kept 1\`] = \`\n"a\nb"\n\`;\n\nexports[\`stale 1\`] = \`1\`;\n`,
      ),
      'a.test.js': withCrlf(`${MARK}
test('kept', isolated(() => { expect('a\\r\\nb').toMatchSnapshot(); }));
test('stale', isolated(() => { expect(2).toMatchSnapshot(); }));
test('inline', isolated(() => { expect([1]).toMatchInlineSnapshot(); }));
`),
    },
    { config: { prettierPath: null }, steps: [['--ci'], ['-u'], ['--ci']], modes: [[]] },
  );

  expect([first.snapshot.matched, first.snapshot.unmatched > 0]).toEqual([1, true]);
  expect([last.code, last.snapshot.matched]).toEqual([0, 3]);
});

test('a custom snapshot resolver and serializer work as in stock Jest [slow]', async () => {
  const [stock] = await expectParity(
    {
      'resolver.js': `module.exports = {
        resolveSnapshotPath: (file, extension) => file + extension,
        resolveTestPath: (file, extension) => file.slice(0, -extension.length),
        testPathForConsistencyCheck: 'a.test.js',
      };`,
      'serializer.js':
        'module.exports = { test: (it) => it?.shout, serialize: (it) => it.shout.toUpperCase() };',
      'a.test.js': `${MARK} test.each(['a', 'b'])('same', isolated((shout) => { expect({ shout }).toMatchSnapshot(); }));`,
    },
    {
      config: { snapshotResolver: './resolver.js', snapshotSerializers: ['./serializer.js'] },
      modes,
    },
  );

  expect(stock.disk['a.test.js.snap']).toContain('exports[`same 2`] = `B`');
});

test('a death deletes no snapshot, and tests that finished before it keep theirs', async () => {
  const project = createProject({
    'a.test.js': `${KIT}
      const { DIE, VALUE = 'old' } = process.env;
      describe('g', isolated('g', () => {
        test('before', () => { expect(VALUE).toMatchSnapshot(); });
        test('dies', () => { if (DIE === 'test') process.exit(1); expect('kept').toMatchSnapshot('hint'); });
        test('twin', () => { if (DIE === 'test') process.exit(1); expect('first').toMatchSnapshot(); });
        test('twin', () => { expect('second').toMatchSnapshot(); });
      }));
      if (DIE === 'load' && process.env.JEST_ISOLATED) process.exit(1);`,
  });
  await project.run();
  const written = project.read(SNAPSHOT);

  await project.run(['-u'], { env: { DIE: 'load' } });
  expect(project.read(SNAPSHOT)).toBe(written);

  const run = await project.run(['-u'], { env: { DIE: 'test', VALUE: 'new' } });
  expect(run.all.map((it) => it.status)).toEqual(['passed', 'failed', 'failed', 'passed']);
  expect(project.read(SNAPSHOT)).toBe(written.replace('old', 'new'));
});

test("a matcher's own snapshot file is written, updated and pruned as in stock Jest [slow]", async () => {
  const source = (value, more = '') => ({
    'a.test.js': `require('jest-specific-snapshot'); const { isolated } = require('jest-isolated');
      const check = (value) => () => { expect(value).toMatchSpecificSnapshot('./own.shot'); };
      test('a', check('a'));
      test('b', isolated(check('${value}')));
      test('b', isolated(check('namesake')));
      ${more}`,
  });
  const project = createProject(source('old', "test('gone', isolated(check('gone')));"));
  const entries = () =>
    [...project.read('own.shot').matchAll(/\[`(.*)`\] = `"(.*)"/g)].map(
      (it) => `${it[1]} ${it[2]}`,
    );

  expect((await project.run()).json.numPassedTests).toBe(4);
  expect(entries()).toEqual(['a 1 a', 'b 1 old', 'b 2 namesake', 'gone 1 gone']);
  project.write(source('new'));
  expect((await project.run()).json.numFailedTests).toBe(1);
  expect((await project.run(['-u'])).json.numPassedTests).toBe(3);
  expect(entries()).toEqual(['a 1 a', 'b 1 new', 'b 2 namesake']);
});

test('-u loses no data that an unknown matcher has stored, and says how to update that data', async () => {
  const project = createProject({
    'stored.json': '{"a":1,"b":2,"gone":3}',
    'matcher.js': `const seen = {};
      let isUpdating;
      expect.extend({ toBeStored(value) {
        isUpdating = this.snapshotState._updateSnapshot === 'all';
        seen[this.currentTestName] = value;
        return { pass: true };
      } });
      afterAll(() => { if (isUpdating) require('fs').writeFileSync(__dirname + '/stored.json', JSON.stringify(seen)); });`,
    'a.test.js': `${KIT} require('./matcher');
      test('a', () => { expect(1).toBeStored(); });
      test('b', isolated(() => { expect(2).toBeStored(); }));`,
  });

  expect((await project.run(['-u'])).stderr).toMatch(/matcher.js were not updated.*--no-isolation/);
  expect(project.read('stored.json')).toBe('{"a":1,"b":2,"gone":3}');
  await project.run(['-u', '--no-isolation']);
  expect(project.read('stored.json')).toBe('{"a":1,"b":2}');
});

test("a matcher that numbers its files by Jest's counters fails before it takes the file of a test with the same name", async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      expect.extend({ toMatchImage() {
        const { _counters } = this.snapshotState;
        _counters.set(this.currentTestName, (_counters.get(this.currentTestName) ?? 0) + 1);
        note(this.currentTestName + _counters.get(this.currentTestName));
        return { pass: true };
      } });
      test.each([1, 2])('same', isolated(() => { expect(1).toMatchImage(); }));`,
  }).run();

  expect(run.notes.map((it) => it.text)).toEqual(['same1']);
  expect(run.all[1].failureMessages[0]).toContain('Give the tests different names');
});

test('an inline snapshot is written while a test has mocked path.normalize [slow]', async () => {
  const project = createProject(
    {
      'a.test.js': `const path = require('path'); const { normalize } = path;
        afterAll(() => { jest.restoreAllMocks(); });
        test('t', () => {
          expect(1).toMatchInlineSnapshot();
          jest.spyOn(path, 'normalize').mockImplementation((file) => normalize(file).replace('a.test', 'other'));
        });
        test('spy', () => { expect(path.normalize).not.toHaveBeenCalled(); });`,
    },
    { config: { prettierPath: null } },
  );
  const run = await project.run();

  expect([run.code, run.statuses]).toEqual([0, { t: 'passed', spy: 'passed' }]);
  expect(project.read('a.test.js')).toContain('toMatchInlineSnapshot(`1`)');
});
