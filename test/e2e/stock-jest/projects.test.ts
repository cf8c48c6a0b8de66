import { commitAll } from '../../support/git';
import { expectParity } from '../../support/differential';
import { byProcess, createProject, KIT, noteOf, texts } from '../../support/project';
import { needs } from '../../support/system';

const MARK = "const { isolated } = require('jest-isolated');";
const IMPORT = "import { isolated } from 'jest-isolated';";
const modes = [[], ['--isolated=file']];

const outcomes = ([step]) => step.files.flatMap((file) => file.tests.map((it) => it.status));

const TYPED = {
  'lib.ts':
    'export const double = (n: number): number => {\n  if (n < 0) throw new Error("negative");\n  return n * 2;\n};',
  'a.test.ts': `${IMPORT}
    import { double } from './lib';
    test('passes', isolated(() => { expect(double(2)).toBe(4); }));
    test('fails', isolated(() => { double(-1); }));`,
};

test("a ts-jest project gets stock Jest's results, with type errors at load and in a lazily required module [slow]", async () => {
  const stock = await expectParity(
    {
      ...TYPED,
      'tsconfig.json': JSON.stringify({
        compilerOptions: {
          target: 'es2022',
          module: 'commonjs',
          esModuleInterop: true,
          skipLibCheck: true,
          types: ['jest', 'node'],
        },
      }),
      'wrong.ts': 'export const wrong: number = "text";',
      'lazy.test.ts': `${IMPORT} test('lazy', isolated(() => { require('./wrong'); }));`,
      'wrong.test.ts': 'const wrong: string = 1; export {};',
    },
    { config: { preset: 'ts-jest' }, modes, steps: [['--coverage']] },
  );

  expect(outcomes(stock)).toEqual(['passed', 'failed', 'failed']);
  expect(stock[0].files[2].message).toContain('TS2322');
});

test("an @swc/jest project gets stock Jest's results and code frames [slow]", async () => {
  const stock = await expectParity(TYPED, {
    config: { transform: { '\\.ts$': '@swc/jest' } },
    modes,
  });

  expect(stock[0].files[0].message).toContain('> 2 |   if (n < 0)');
});

test('babel-jest hoists mocks, in a folder with spaces and accents, from files with CRLF and a BOM', async () => {
  const stock = await expectParity(
    {
      'lib.js': 'exports.value = "real";',
      'é a.test.js': [
        '\ufeff/**',
        ' * @jest-isolated',
        ' */',
        "const { value } = require('./lib');",
        "jest.mock('./lib', () => ({ value: 'mock' }));",
        "test('mocked', () => { expect(value).toBe('mock'); });",
        "test('fails', () => { expect(1).toBe(2); });",
      ].join('\r\n'),
    },
    { config: { transform: undefined }, modes: [[]], name: 'déjà vu (1)' },
  );

  expect(outcomes(stock)).toEqual(['passed', 'failed']);
});

test('settings are read from a package.json above the project, with CRLF and a BOM [slow]', async () => {
  // The package.json is above the project, since Jest itself refuses one with a BOM within its
  // root.
  const project = createProject({
    'package.json': '\ufeff{\r\n"jest-isolated": { "isolate": "test" }\r\n}\r\n',
    'app/package.json': '{ "jest": { "transform": {} } }',
    'app/a.test.js': "test('fresh', () => { expect(process.env.JEST_ISOLATED).toBe('1'); });",
  });

  expect((await project.run(['--config=app/package.json'])).statuses).toEqual({ fresh: 'passed' });
});

test("a native ESM project with an async transformer and import() gets stock Jest's results [slow]", async () => {
  const stock = await expectParity(
    {
      'transformer.mjs':
        "export default { processAsync: async (code) => ({ code: code.replace('PLACE' + 'HOLDER', '42') }) };",
      'lib.mjs': 'export const value = PLACEHOLDER;',
      'a.test.mjs': `${IMPORT}
        import { jest } from '@jest/globals';
        await null;
        test('imports', isolated(async () => { expect((await import('./lib.mjs')).value).toBe(42); jest.fn(); }));
        test('fails', isolated(() => { throw new Error(typeof import.meta.url); }));`,
    },
    {
      config: {
        testMatch: ['**/*.test.mjs'],
        transform: { '\\.mjs$': '<rootDir>/transformer.mjs' },
      },
      env: { NODE_OPTIONS: '--experimental-vm-modules' },
      modes,
    },
  );

  expect(outcomes(stock)).toEqual(['passed', 'failed']);
});

test('jsdom, and a custom environment with its own handleTestEvent, work as in stock Jest [slow]', async () => {
  const stock = await expectParity(
    {
      'environment.js': `module.exports = class extends require('jest-environment-node').default {
        #events = [];
        async setup() { await super.setup(); this.global.events = this.#events; }
        async handleTestEvent({ name, test }) { await null; if (name === 'test_fn_start') this.#events.push(test.name); }
      };`,
      'custom.test.js': `/** @jest-environment ./environment.js */ ${MARK}
        test('seen', isolated(() => { expect(events).toEqual(['seen']); }));`,
      'dom.test.js': `${MARK}
        test('has a document', isolated(() => { expect(document.createElement('p').tagName).toBe('P'); }));
        test('times out', isolated(() => new Promise(() => {})), 20);`,
    },
    { config: { testEnvironment: 'jsdom' }, modes },
  );

  expect(outcomes(stock)).toEqual(['passed', 'passed', 'failed']);
});

test('automock, resetModules, global fake timers and injectGlobals: false work as in stock Jest [slow]', async () => {
  const stock = await expectParity(
    {
      'lib.js': 'exports.real = () => 1;',
      'a.test.js': `${MARK}
        const { test, expect, jest } = require('@jest/globals');
        const first = require('./lib');
        test('all apply', isolated(() => {
          expect(require('./lib')).not.toBe(first);
          expect(first.real()).toBeUndefined();
          expect(globalThis.test).toBeUndefined();
          const tick = jest.fn();
          setTimeout(tick, 1e6);
          jest.runAllTimers();
          expect(tick).toHaveBeenCalled();
        }));`,
    },
    {
      config: {
        automock: true,
        resetModules: true,
        fakeTimers: { enableGlobally: true },
        injectGlobals: false,
      },
      modes,
    },
  );

  expect(outcomes(stock)).toEqual(['passed']);
});

test('a custom resolver, manual mocks, set-up files, globalSetup and Node flags work as in stock Jest [slow]', async () => {
  const stock = await expectParity(
    {
      'resolver.js':
        "module.exports = (name, options) => name === 'alias' ? __dirname + '/lib.js' : options.defaultResolver(name, options);",
      'lib.js': 'module.exports = "aliased";',
      '__mocks__/virtual.js': 'module.exports = "manual";',
      'global.js': "module.exports = () => { process.env.FROM_GLOBAL = 'global'; };",
      'setup.js':
        "process.env.FROM_SETUP = 'setup'; process.exit = () => { globalThis.exited = true; };",
      'a.test.js': `${MARK}
        test('all arrive', isolated(() => {
          expect([require('alias'), require('virtual'), process.env.FROM_GLOBAL, process.env.FROM_SETUP, typeof gc])
            .toEqual(['aliased', 'manual', 'global', 'setup', 'function']);
          process.exit(1);
          expect(exited).toBe(true);
        }));`,
    },
    {
      config: { resolver: './resolver.js', globalSetup: './global.js', setupFiles: ['./setup.js'] },
      nodeFlags: ['--expose-gc'],
      modes,
    },
  );

  expect(outcomes(stock)).toEqual(['passed']);
});

test('groups of the same name in different projects get separate processes', async () => {
  const project = (name) => ({ displayName: name, transform: {}, globals: { PROJECT: name } });
  const run = await createProject(
    { 'a.test.js': `${KIT} test.each([1, 2])('%s', isolated('g', (n) => note(PROJECT + n)));` },
    { config: { projects: [project('x'), project('y')] } },
  ).run();

  expect(byProcess(run)).toEqual([
    ['x1', 'x2'],
    ['y1', 'y2'],
  ]);
});

needs('git')('--onlyChanged runs the changed file, and covers only it', async () => {
  const source = (name) => `${KIT} test('${name}', isolated(() => { require('./${name}'); }));`;
  const project = createProject({
    'a.js': '1;',
    'b.js': '1;',
    'a.test.js': source('a'),
    'b.test.js': source('b'),
  });
  commitAll(project.folder);
  project.write({ 'b.js': '2;' });
  const run = await project.run(['--onlyChanged', '--coverage']);

  expect(run.statuses).toEqual({ b: 'passed' });
  expect(Object.keys(run.json.coverageMap)).toContain(project.file('b.js'));
});

test('--workerIdleMemoryLimit replaces a worker, and --logHeapUsage reports the heap size [slow]', async () => {
  const source = (name) => `${KIT} test('${name}', () => note('${name}'));`;
  const project = createProject({ 'a.test.js': source('a'), 'b.test.js': source('b') });

  expect(byProcess(await project.run(['-w1']))).toHaveLength(1);
  const run = await project.run(['-w1', '--workerIdleMemoryLimit=1MB', '--logHeapUsage']);
  expect(byProcess(run)).toHaveLength(2);
  expect(run.stderr).toMatch(/MB heap size/);
  expect(run.code).toBe(0);
});

test("--detectOpenHandles finds an unmarked test's handle, and none of the plugin's", async () => {
  const run = await createProject({
    'a.test.js': `${KIT}
      test('plain', () => { setInterval(() => {}, 1000); note('plain'); });
      test('marked', isolated(() => note('marked')));`,
  }).run(['--detectOpenHandles', '--forceExit']);

  expect(run.stderr).toMatch(/the following 1 open handle[^]*Timeout/);
  expect(texts(run)).toEqual(['plain', 'marked']);
  expect(noteOf(run, 'marked').fresh).toBe(true);
});

test('--detectLeaks blames a test that leaks its sandbox, and not the plugin', async () => {
  const run = await createProject({
    'clean.test.js': `${MARK} test('plain', () => {}); test('marked', isolated(() => {}));`,
    'leaky.test.js': `${MARK} test('leaks', isolated(() => { require('os').kept = globalThis; }));`,
  }).run(['--detectLeaks', '--verbose']);

  expect(run.files.map((file) => file.status)).toEqual(['passed', 'failed']);
  expect(run.files[1].message).toContain('leaking memory');
});

test('a transform that reaches into node_modules, and knows only plain syntax, can load the runner [slow]', async () => {
  const run = await createProject(
    {
      'transformer.js': `exports.process = (code, file) => {
        if (/jest-isolated.dist/.test(file) && /\\bawait |#\\w|\\bfor \\(/.test(code)) throw new Error('Too new: ' + file);
        return { code };
      };`,
      'a.test.js': "test('t', () => {});",
    },
    {
      config: {
        transform: { 'runner\\.js$': '<rootDir>/transformer.js' },
        transformIgnorePatterns: [],
      },
    },
  ).run(['--isolated']);

  expect(run.statuses).toEqual({ t: 'passed' });
});
