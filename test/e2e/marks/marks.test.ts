import { nonEmpty } from '../../support/non-empty';
import { byProcess, createProject, KIT, noteOf, texts } from '../../support/project';
import { shareRun } from '../../support/shared-run';

test('each marked test, block and row gets its own process, and unmarked tests share a worker', async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      test('plain 1', () => note('plain 1'));
      test('own', isolated(() => note('own')));
      describe('block', isolated(() => {
        test('one', () => note('block 1'));
        describe('inner', () => { it('two', () => note('block 2')); });
        test('closer', isolated(() => note('closer')));
      }));
      test.each([1, 2])('row %s', isolated((n) => note('row ' + n)));
      describe.each([1, 2])('table %s', isolated((n) => {
        test('a', () => note('table ' + n + 'a'));
        test('b', () => note('table ' + n + 'b'));
      }));
      test('plain 2', () => note('plain 2'));`,
  }).run();

  expect(run.code).toBe(0);
  expect(byProcess(run)).toEqual([
    ['block 1', 'block 2'],
    ['closer'],
    ['own'],
    ['plain 1', 'plain 2'],
    ['row 1'],
    ['row 2'],
    ['table 1a', 'table 1b'],
    ['table 2a', 'table 2b'],
  ]);
  expect(run.notes.filter((note) => !note.fresh).map((note) => note.text)).toEqual([
    'plain 1',
    'plain 2',
  ]);
  expect(run.all.map((it) => it.title).join()).toBe(
    'plain 1,own,one,two,closer,row 1,row 2,a,b,a,b,plain 2',
  );
});

test('marks work with every modifier of test, with done callbacks and with @jest/globals', async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      const { test, it } = require('@jest/globals');
      const reused = isolated(() => note('reused'));
      it('done', isolated((done) => { note('done'); setTimeout(done, 5); }));
      test('generator', isolated(function* () { yield sleep(1); note('generator'); }));
      test.each([[1]])('row with done', isolated((n, done) => { note('row done ' + n); done(); }));
      test.each\`
        a
        \${7}
      \`('template $a', isolated(({ a }) => note('template ' + a)));
      test.each([1])('reused', reused);
      test.skip('skip', isolated(() => note('skip')));
      test.failing('failing', isolated(() => { note('failing'); throw new Error('x'); }));
      test.failing.each([1])('failing row', isolated(() => { note('failing row'); throw new Error('x'); }));
      test.concurrent('concurrent', isolated(async () => note('concurrent')));
      test.concurrent.each([1])('concurrent row', isolated(async () => note('concurrent row')));`,
    'b.test.js': `${KIT}
      test.only('only', isolated(() => note('only')));
      test('not only', isolated(() => note('not only')));`,
  }).run();

  expect(run.code).toBe(0);
  expect(byProcess(run).map(String)).toEqual([
    ...['concurrent', 'concurrent row', 'done', 'failing', 'failing row', 'generator', 'only'],
    ...['reused', 'row done 1', 'template 7'],
  ]);
  expect(nonEmpty(run.notes).every((note) => note.fresh)).toBe(true);
  expect(run.statuses).toMatchObject({ skip: 'pending', 'not only': 'pending' });
});

test('a named group runs in one process, with its files in path order and a fresh module registry for each', async () => {
  const member = (name) => `${KIT}
    const db = isolated('db', 30000);
    const counter = require('./counter');
    test('${name} 1', db(() => note('${name} 1', { loads: ++counter.value })));
    test('${name} other', isolated('other', () => note('${name} other')));
    test('${name} 2', isolated({ group: 'db' }, () => note('${name} 2', { loads: ++counter.value })));`;
  const run = await createProject({
    'counter.js': 'exports.value = 0;',
    'b.test.js': `${member('b')} // Larger, so that Jest's own order puts it first.`,
    'a.test.js': member('a'),
    'c.test.js': `/** @jest-isolated db */ ${KIT} test('c', () => note('c'));`,
  }).run();

  expect(byProcess(run)).toEqual([
    ['a 1', 'a 2', 'b 1', 'b 2', 'c'],
    ['a other', 'b other'],
  ]);
  expect(['a 2', 'b 1'].map((text) => noteOf(run, text).loads)).toEqual([2, 1]);
  expect(noteOf(run, 'c').group).toBe('db');
});

const inOneRun = shareRun();

inOneRun(
  'a file with the @jest-isolated docblock loads once, and never in a shared worker',
  {
    'a.test.js': `// Licence.\n'use strict';\n/**\n * @jest-isolated\n * @jest-isolated-timeout 30s\n */ ${KIT}
      note('load');
      test('one', () => note('one'));
      test('two', () => note('two'));`,
  },
  (run) => {
    expect(byProcess(run)).toEqual([['load', 'one', 'two']]);
    expect(run.notes[0].fresh).toBe(true);
  },
);

test('a file loads only once if none of its marked tests is selected', async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      note('load');
      test('chosen', () => {});
      test('other', isolated(() => {}));`,
  }).run(['-t', 'chosen']);

  expect(texts(run)).toEqual(['load']);
  expect(run.statuses).toEqual({ chosen: 'passed', other: 'pending' });
});

test("a mark's process starts with its env and execArgv, which inner marks inherit", async () => {
  const run = await createProject(
    {
      'a.test.js': `${KIT}
        const look = (text) => () => note(text, {
          hour: new Date(0).getHours(), gc: typeof gc, gone: process.env.GONE, base: process.env.BASE,
        });
        const env = { TZ: 'Asia/Tokyo', GONE: undefined };
        describe('outer', isolated({ group: 'g', env, execArgv: ['--expose-gc'] }, () => {
          test('member', look('member'));
          test('inner', isolated(look('inner')));
          test('own env', isolated({ env: { TZ: 'UTC' } }, look('own env')));
        }));`,
    },
    { settings: { env: { BASE: 'set' } } },
  ).run([], { env: { GONE: 'here' } });

  expect(noteOf(run, 'member')).toMatchObject({ hour: 9, gc: 'function', base: 'set', group: 'g' });
  expect(noteOf(run, 'member')).not.toHaveProperty('gone');
  expect(noteOf(run, 'inner')).toMatchObject({ hour: 9, gc: 'function' });
  expect(noteOf(run, 'inner')).not.toHaveProperty('group');
  expect(noteOf(run, 'own env')).toMatchObject({ hour: 0, gc: 'function', gone: 'here' });
});

inOneRun(
  'each process runs only the hooks around its own tests',
  {
    'a.test.js': `${KIT}
      beforeAll(() => note('root'));
      describe('marked', isolated(() => {
        beforeAll(() => note('marked before'));
        afterAll(() => note('marked after'));
        test.todo('later');
        test('x', () => note('x'));
      }));
      describe('plain', () => {
        beforeAll(() => note('plain before'));
        beforeEach(() => note('plain each'));
        test('y', () => note('y'));
      });`,
  },
  (run) => {
    expect(byProcess(run)).toEqual([
      ['root', 'marked before', 'x', 'marked after'],
      ['root', 'plain before', 'plain each', 'y'],
    ]);
    expect(run.statuses['marked later']).toBe('todo');
  },
);

test('the groups of one file run in parallel, each with its own JEST_WORKER_ID', async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      test.each([1, 2, 3])('meets %s', isolated({ timeout: 60000 }, async () => {
        const { JEST_ISOLATED_RUN_ID: id, JEST_ISOLATED_WORKER_COUNT: workers } = process.env;
        note('here', { id, workers, argv: process.argv.slice(2), flags: process.execArgv });
        await until('here', 3);
      }));`,
  }).run(['-w3']);

  expect(run.code).toBe(0);
  expect(run.notes.map((note) => note.slot).sort()).toEqual(['1', '2', '3']);
  expect(new Set(run.notes.map((note) => note.id)).size).toBe(1);
  expect(run.notes[0]).toMatchObject({ id: expect.any(String), workers: '3', argv: [], flags: [] });
});

test('tests whose titles change from load to load are matched by their position [slow]', async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      test('first ' + Math.random(), isolated(() => note('first')));
      test('second ' + process.pid, isolated(() => note('second')));`,
  }).run();

  expect(byProcess(run)).toEqual([['first'], ['second']]);
  expect(run.json.numPassedTests).toBe(2);
});

test('marks keep the types of done, rows and options under ts-jest [slow]', async () => {
  const run = await createProject(
    {
      'tsconfig.json': JSON.stringify({
        compilerOptions: {
          strict: true,
          module: 'commonjs',
          target: 'es2022',
          types: ['jest'],
          skipLibCheck: true,
          esModuleInterop: true,
        },
      }),
      'a.test.ts': `
        import { test as imported } from '@jest/globals';
        import { isolated, once, type MarkOptions } from 'jest-isolated';
        const options: MarkOptions = { env: { A: undefined }, locks: ['db'] };
        const db = isolated('db', 30_000);
        test('done', isolated((done) => { done(); }));
        imported('imported done', db((done) => { done(); }));
        test.each([{ n: 1 }])('row', isolated(options, ({ n }) => { n.toFixed(); }));
        imported.each([[1, 'a']])('tuple', isolated('db', 30_000, (n, s) => { n.toFixed(); s.trim(); }));
        describe('block', isolated('db', () => { it('once', async () => { (await once('k', () => 1)).toFixed(); }); }));
        export function misuse() {
          // @ts-expect-error
          isolated({ timeout: '1s' }, () => {});
          // @ts-expect-error
          test.each([{ n: 1 }])('row', isolated(({ n }) => { n.trim(); }));
        }`,
    },
    { config: { preset: 'ts-jest' } },
  ).run();

  expect(run.files[0].message).toBe('');
  expect(run.json.numPassedTests).toBe(5);
});

inOneRun(
  'isolated.block marks the enclosing block or file, wherever in it the call stands',
  {
    'a.test.js': `${KIT}
      test('plain', () => note('plain'));
      describe('db', () => {
        test('one', () => note('db 1', { tz: process.env.TZ }));
        isolated.block({ group: 'db', env: { TZ: 'UTC' } });
        describe.each([1, 2])('inner %s', (n) => { isolated.block(); test('t', () => note('inner ' + n, { tz: process.env.TZ })); });
      });`,
    'b.test.js': `${KIT} isolated.block('db', 30000); test('two', () => note('db 2'));`,
    'c.test.js': `${KIT} isolated.block(); test('1', () => note('file 1')); describe('d', () => { test('2', () => note('file 2')); });`,
    'd.test.js': `${KIT} test('misplaced', () => { isolated.block(); });`,
    'e.test.js': `${KIT} isolated.block(() => { test('t', () => note('ran')); });`,
  },
  (run) => {
    expect(byProcess(run)).toEqual([
      ['db 1', 'db 2'],
      ['file 1', 'file 2'],
      ['inner 1'],
      ['inner 2'],
      ['plain'],
    ]);
    expect(run.notes.filter((note) => !note.fresh)).toMatchObject([{ text: 'plain' }]);
    expect(noteOf(run, 'inner 1').tz).toBe('UTC');
    expect(run.failures.misplaced).toContain('must be called in a describe block');
    expect(run.files[4].message).toContain('takes no body');
  },
);

describe('under a library that wraps every test body,', () => {
  const config = { setupFilesAfterEnv: ['./zone.js'] };
  const ZONE = {
    'zone.js': `
      const inZone = (body) => Object.defineProperty(function (...args) {
        globalThis.isInZone = true;
        return body.apply(this, args);
      }, 'length', { value: body.length });
      const wrap = (declare) => (name, body, ...rest) => declare(name, inZone(body), ...rest);
      for (const name of ['test', 'describe']) {
        const real = globalThis[name];
        globalThis[name] = Object.assign(wrap(real), { each: (...table) => wrap(real.each(...table)) });
      }
      const { beforeEach: real } = globalThis;
      globalThis.beforeEach = (body) => real(inZone(body));`,
  };

  test('marks still isolate their tests, which run inside the wrapper [slow]', async () => {
    const run = await createProject(
      {
        ...ZONE,
        'a.test.js': `${KIT}
          const db = isolated('db');
          const marked = (text) => isolated(() => note(text));
          const itAlone = (name) => test(name, isolated(() => note(name)));
          test('own', isolated((done) => { note('own ' + isInZone); done(); }));
          test('plain', () => note('plain'));
          test.each([1, 2])('row %s', isolated((n) => note('row ' + n)));
          for (const n of [1, 2]) test('db ' + n, db(() => note('db ' + n)));
          test('from a helper', marked('from a helper'));
          itAlone('in a helper');
          describe('block', isolated(() => { test('1', () => note('block 1')); test('2', () => note('block 2')); }));`,
      },
      { config },
    ).run();

    expect(byProcess(run).map(String)).toEqual([
      'block 1,block 2',
      'db 1,db 2',
      'from a helper',
      'in a helper',
      'own true',
      'plain',
      'row 1',
      'row 2',
    ]);
    expect(run.notes.filter((note) => !note.fresh)).toMatchObject([{ text: 'plain' }]);
  });

  test('a mark made beforehand lands on no other test, and its body never runs unisolated', async () => {
    const run = await createProject(
      {
        ...ZONE,
        'a.test.js': `${KIT}
          const early = isolated(() => note('marked'));
          test('next', () => note('next'));
          test('early', early);
          const kept = [];
          for (const n of [1, 2]) { test('loop ' + n, () => note('loop')); kept.push(isolated(() => note('marked'))); }
          [1, 2].forEach((n) => { test('each ' + n, () => note('each')); kept.push(isolated(() => note('marked'))); });
          const two = (name, body) => { test('set-up', () => note('set-up')); test(name, body); };
          two('second', isolated(() => note('marked')));
          test('catches', () => { expect(early).toThrow(); });
          describe('hook', () => { beforeEach(isolated(() => note('marked'))); test('t', () => {}); });`,
      },
      { config },
    ).run();

    expect(byProcess(run)).toEqual([['next', 'loop', 'loop', 'each', 'each', 'set-up']]);
    expect(run.notes[0].fresh).toBe(false);
    for (const name of ['early', 'second', 'catches', 'hook t'])
      expect(run.failures[name]).toContain('could not see its mark');
  });
});
