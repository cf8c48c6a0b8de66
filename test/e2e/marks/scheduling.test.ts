import fs from 'node:fs';
import {
  byProcess,
  createProject,
  KIT,
  node,
  noteOf,
  occurrences,
  texts,
} from '../../support/project';
import { each, slow } from '../../support/slow';
import { needs } from '../../support/system';

/**
 * Source for `span`, a test body that notes its start and end, and gives other tests time to
 * overlap it.
 */
const SPAN = `const span = (name, meanwhile = () => sleep(150)) => async () => {
  note('+' + name); await meanwhile(); note('-' + name);
};`;

/** Lists the tests that were running at each test's start. */
function overlaps(run) {
  const running = new Set<string>();
  return texts(run).flatMap((text) => {
    if (text.startsWith('+')) return [[...running.add(text.slice(1))]];
    running.delete(text.slice(1));
    return [];
  });
}

const mostAtOnce = (run, prefix) =>
  Math.max(...overlaps(run).map((names) => names.filter((name) => name.startsWith(prefix)).length));

test('a lock keeps groups apart, a lock with a capacity admits that many, and a waiting group holds no slot', async () => {
  const run = await createProject(
    {
      'a.test.js': `${KIT} ${SPAN}
        const holding = (lock) => isolated({ locks: [lock], timeout: 60000 });
        test.each([1, 2, 3, 4])('one', holding('one')(span('one', () => until('+free'))));
        test.each([1, 2, 3, 4])('two', holding('two')((n) => span('two' + n, async () => { note('pair'); await until('pair', 2); await sleep(150); })()));
        test('free', isolated(span('free')));`,
    },
    { settings: { locks: { two: 2 } } },
  ).run(['-w4']);

  expect(run.json.numPassedTests).toBe(9);
  expect(
    texts(run)
      .filter((text) => text.endsWith('one'))
      .join(''),
  ).toBe('+one-one'.repeat(4));
  expect(mostAtOnce(run, 'two')).toBe(2);
});

test('nothing runs beside an exclusive group, and a death frees its locks', async () => {
  const run = await createProject({
    'a.test.js': `${KIT} ${SPAN}
      test('plain', span('plain'));
      test('dies', isolated({ locks: ['db'] }, () => process.exit(1)));
      test('alone', isolated({ exclusive: true }, span('alone', () => sleep(700))));
      test.each([1, 2])('%s', isolated({ locks: ['db'] }, (n) => span('other' + n)()));`,
    'b.test.js': `${KIT} ${SPAN} test('file', span('file'));`,
  }).run(['-w4']);

  expect(overlaps(run).filter((names) => names.includes('alone'))).toEqual([['alone']]);
  expect(run.json.numPassedTests).toBe(5);
});

test('the longest group starts first, once a run has shown which that is [slow]', async () => {
  const project = createProject({
    'a.test.js': `${KIT}
      test('short', isolated(() => note('short')));
      test('long', isolated({ timeout: 60000 }, () => { note('long'); return sleep(3000); }));`,
  });

  expect(texts(await project.run(['-w1']))).toEqual(['short', 'long']);
  expect(texts(await project.run(['-w1']))).toEqual(['long', 'short']);
});

describe('a named group', () => {
  const member = (name) => `${KIT} test('${name}', isolated('g', () => note('${name}')));`;
  const plain = (name) => `const { note } = require('./kit.cjs');
    test('${name}', require('./wrap')(() => note('${name}')));`;
  const make = () =>
    createProject(
      {
        'wrap.js': 'module.exports = (body) => body;',
        'a.test.js': plain('a'),
        'b.test.js': member('b'),
        'c.test.js': member('c'),
      },
      { config: { cacheDirectory: '<rootDir>/cache' } },
    );

  test('waits for other files to load only until a run has shown that they have no member of it [slow]', async () => {
    const project = make();
    expect(texts(await project.run(['-w1']))).toEqual(['a', 'b', 'c']);
    expect(texts(await project.run(['-w1']))).toEqual(['b', 'c', 'a']);
  });

  test.each([
    ['a test file', { 'a.test.js': member('a') }],
    ['a helper', { 'wrap.js': "module.exports = require('jest-isolated').isolated('g');" }],
  ])(
    'stays whole and in order when an edit to %s adds a member that the history lacks [slow]',
    async (_what, edit) => {
      const project = make();
      await project.run();
      project.write(edit);
      expect(byProcess(await project.run(['-w1']))).toEqual([['a', 'b', 'c']]);
    },
  );

  test('runs whole and in order when the history file is corrupt [slow]', async () => {
    const project = make();
    await project.run();
    const name = fs
      .readdirSync(project.file('cache/jest-isolated'))
      .find((it) => it.startsWith('history'));
    for (const damage of ['{"version":1,"durations":[1,[2]],"plain":7}', '\0\0']) {
      project.write({ [`cache/jest-isolated/${name}`]: damage });
      expect(byProcess(await project.run())).toEqual([['a'], ['b', 'c']]);
    }
  });
});

test('retries rerun a failed, dead or hung group whole, and report a late pass with its failures', async () => {
  const project = createProject({
    'a.test.js': `${KIT}
      describe('g', isolated({ group: 'g', retries: 3 }, () => {
        test('first', () => { note('first'); expect('attempt ' + count('first')).toMatchSnapshot(); });
        test('flaky', () => {
          if (count('first') === 1) throw new Error('plain failure');
          if (count('first') === 2) process.exit(9);
          if (count('first') === 3) for (;;);
        }, 100);
        test.skip('skipped', () => {});
      }));
      test('hopeless', isolated(() => { note('hopeless'); expect(1).toMatchSnapshot(); throw new Error('no'); }));
      test('opted out', isolated({ retries: 0 }, () => { note('opted out'); throw new Error('no'); }));
      test('unmarked', () => { note('unmarked'); throw new Error('no'); });`,
  });
  const run = await project.run(['--isolated-retries=1']);

  expect(run.all.map((it) => `${it.status} ${it.invocations}`)).toEqual([
    ...['passed 4', 'passed 4', 'pending 1', 'failed 2', 'failed 1', 'failed 1'],
  ]);
  expect(run.all[1].retryReasons).toEqual(
    ['plain failure', 'exited with code 9', 'timed out'].map((words) =>
      expect.stringContaining(words),
    ),
  );
  expect(run.all[0].retryReasons).toEqual([]);
  expect(byProcess(run).map(String)).toEqual([
    ...Array(4).fill('first'),
    'hopeless',
    'hopeless',
    'opted out',
    'unmarked',
  ]);
  expect(run.stderr).toMatch(/RETRY 1[^]*plain failure/);
  const written = project.read('__snapshots__/a.test.js.snap');
  expect([occurrences(written, 'exports['), written]).toEqual([
    1,
    expect.stringContaining('attempt 4'),
  ]);
});

test('a retry that passes makes the run green [slow]', async () => {
  const run = await createProject({
    'a.test.js': `/** @jest-isolated */ ${KIT}
      afterAll(() => { note('end'); if (count('end') === 1) process.exit(1); });
      test('t', () => {});`,
  }).run(['--isolatedRetries', '1']);

  expect(run.code).toBe(0);
  expect(run.all[0].retryReasons).toEqual([expect.stringContaining('during afterAll')]);
});

test('groupBy marks tests by path and title, and leaves marks in the source alone', async () => {
  const run = await createProject(
    {
      'rules.js': `module.exports = ({ path, titles }) =>
        path.endsWith('bad.test.js') ? { timeout: -1 } : titles[0] === 'db' ? { group: 'db' } : undefined;`,
      'a.test.js': `${KIT}
        describe('db', () => { test('1', () => note('a db')); test('2', isolated(() => note('own'))); });
        test('plain', () => note('plain'));`,
      'b.test.js': `${KIT} describe('db', () => { test('3', () => note('b db')); });`,
      'bad.test.js': `${KIT} test('bad', () => note('bad'));`,
    },
    { settings: { groupBy: './rules.js' } },
  ).run();

  expect(byProcess(run)).toEqual([['a db', 'b db'], ['own'], ['plain']]);
  expect(run.files[2].message).toContain('"timeout" in what groupBy gave for "bad"');
});

test('an error in groupBy fails the file, and names groupBy and the test', async () => {
  const run = await createProject(
    {
      'rules.js': "module.exports = () => { throw new Error('No rule'); };",
      'a.test.js': "test('t', () => {});",
    },
    { settings: { groupBy: './rules.js' } },
  ).run();

  expect(run.files[0].message).toContain('The groupBy function threw for "t": No rule');
  expect(run.code).toBe(1);
});

needs('a POSIX shell')('execPath gives each project its own Node', async () => {
  // The version matrix brings a second Node. Otherwise, a script stands in for one.
  const other = process.env.TEST_OTHER_NODE ?? node;
  const source = `${KIT.replace('./kit', '../kit')} test('t', () => note(process.env.VIA ?? 'default', { execPath: process.execPath }));`;
  const manifest = (more) =>
    JSON.stringify({ jest: { transform: {} }, 'jest-isolated': { isolate: 'file', ...more } });
  const project = createProject(
    {
      'one/package.json': manifest({}),
      'one/a.test.js': source,
      'two/package.json': manifest({ execPath: './node.sh' }),
      'two/node.sh': `#!/bin/sh\nVIA=other exec '${other}' "$@"`,
      'two/a.test.js': source,
    },
    { config: { projects: ['one', 'two'] } },
  );
  fs.chmodSync(project.file('two/node.sh'), 0o755);
  const run = await project.run();

  expect(noteOf(run, 'default').execPath).toBe(fs.realpathSync(node));
  expect(noteOf(run, 'other').execPath).toBe(fs.realpathSync(other));
});

describe('once()', () => {
  const caller = (name, mark) => `
    test('${name}', ${mark}(async () => {
      const value = await once('key', async () => { note('produce'); await sleep(300); return { list: [process.pid] }; });
      expect(value).toStrictEqual({ list: [expect.any(Number)] });
      await expect(once('bad', () => { note('throw'); throw new RangeError('shared failure'); })).rejects.toThrow('shared failure');
      note('got', { value });
    }), 60000);`;

  each(test, [[[]], slow([['--no-isolation']])])(
    'gives every caller one value or one throw, with %j',
    async (args) => {
      const run = await createProject({
        'a.test.js': KIT + caller('a', '') + caller('b', 'isolated') + caller('c', 'isolated'),
        'b.test.js': KIT + caller('d', ''),
      }).run([...args, '-w4']);

      expect(run.json.numPassedTests).toBe(4);
      expect(texts(run).sort()).toEqual(['got', 'got', 'got', 'got', 'produce', 'throw']);
      const values = run.notes.filter((note) => note.value).map((note) => note.value);
      expect(values).toEqual(Array(4).fill({ list: [noteOf(run, 'produce').pid] }));
    },
  );

  test('has a waiter take over from a producer that dies, and refuses what is not JSON', async () => {
    const run = await createProject({
      'a.test.js': `${KIT}
        jest.setTimeout(60000);
        test('dies', isolated(() => once('key', async () => { note('producing'); await until('waiting'); process.exit(1); })));
        test('waits', isolated(async () => {
          await until('producing');
          const value = once('key', () => 'second');
          note('waiting');
          expect(await value).toBe('second');
        }));
        test('map', () => once('map', () => ({ nested: new Map() })));`,
    }).run(['-w3']);

    expect(run.statuses).toEqual({ dies: 'failed', waits: 'passed', map: 'failed' });
    expect(run.failures.map).toContain(
      'The value of once("map") must be JSON, to reach other processes: it holds a Map.',
    );
  });
});

test.each([[[]], [['--isolated']]])(
  'a higher priority starts first, from a mark or from groupBy, and then the longest, with %j [slow]',
  async (args) => {
    const project = createProject(
      {
        'rules.js':
          "module.exports = ({ titles }) => (titles[0] === 'ruled' ? { priority: 5 } : undefined);",
        'a.test.js': `${KIT}
        test('low', isolated({ priority: -1 }, async () => { note('low'); await sleep(1500); }));
        test('short', isolated(() => note('short')));
        test('long', isolated(async () => { note('long'); await sleep(1500); }));
        test('ruled', () => note('ruled'));
        test('high', isolated({ priority: 10 }, () => note('high')));`,
      },
      { settings: { groupBy: 'rules.js' } },
    );

    expect(texts(await project.run(['-w1', ...args]))).toEqual([
      'high',
      'ruled',
      'short',
      'long',
      'low',
    ]);
    expect(texts(await project.run(['-w1', ...args]))).toEqual([
      'high',
      'ruled',
      'long',
      'short',
      'low',
    ]);
  },
);
