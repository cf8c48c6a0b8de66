import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { copyOf, hostIn } from '../../support/hosts';
import { createProject, hasRunnerOptions } from '../../support/project';
import { each, slow } from '../../support/slow';
import { needs } from '../../support/system';

const refusalOf = (run) => /Host one is refused: (.*)\./.exec(run.stderr)?.[1];

needs('git')(
  'a host may lack files that no test resolves, and may have modules that its tests create [slow]',
  async () => {
    const unused = ['config.json', 'Lib.js', 'tsconfig.eslint.json', 'dist/__mocks__/other.js'];
    const project = createProject(
      {
        ...Object.fromEntries(unused.map((name) => [name, '{}'])),
        '.gitignore': 'made.js',
        'config.js': 'module.exports = 1;',
        'made.js': "module.exports = 'left by an earlier run';",
        'lib/index.js': '',
        'resolver.js': `module.exports = (name, { defaultResolver, ...options }) =>
        defaultResolver(name === './either' ? process.env.CHOICE ?? './config' : name, options);`,
        'a.test.js': `const fs = require('fs');
        test('resolves', () => { expect(require('./config')).toBe(1); require('./lib/index'); });
        test('chooses', require('jest-isolated').isolated({ env: { CHOICE: './lib/index' } }, () => {
          expect(require('./either')).toEqual({});
        }));
        test('makes', () => {
          const outside = fs.mkdtempSync(__dirname + '/../made-') + '/a.js';
          for (const file of [__dirname + '/made.js', outside]) {
            fs.writeFileSync(file, 'module.exports = 2;');
            expect(require(file)).toBe(2);
          }
        });`,
      },
      { config: { resolver: './resolver.js' } },
    );
    const copy = copyOf(project, Object.fromEntries(unused.map((name) => [name, null])));
    const run = await project.run([hostIn(copy, 'one')]);

    expect([refusalOf(run), run.code, run.json.numPassedTests]).toEqual([undefined, 0, 3]);
  },
);

each(test, [
  ['a module that is optional', "try { require('./lib'); } catch {}", 'lib.js'],
  slow([
    'a package that is optional',
    "try { require('optional'); } catch {}",
    'node_modules/optional/index.js',
  ]),
  slow(['the first choice of a mapping', "require('mapped');", 'lib.js']),
  slow(['a mock by its name', "require('dep');", '__mocks__/dep.js']),
  slow([
    'a mock beside its module',
    "jest.mock('./a/lib'); jest.mock('./b/lib'); require('./a/lib'); require('./b/lib');",
    'a/__mocks__/lib.js',
  ]),
  slow(['a module outside the sandbox', "globalThis.load('./lib');", 'lib.js']),
])('a host that differs in %s is refused', async (kind, body, name) => {
  const modules = [
    'lib.js',
    'other.js',
    '__mocks__/dep.js',
    'node_modules/dep/index.js',
    'node_modules/optional/index.js',
    'a/lib.js',
    'b/lib.js',
    'a/__mocks__/lib.js',
    'b/__mocks__/lib.js',
  ];
  const project = createProject(
    {
      ...Object.fromEntries(modules.map((it) => [it, ''])),
      'environment.js': `module.exports = class extends require(${JSON.stringify(require.resolve('jest-environment-node', { paths: [process.env.TEST_PROJECTS] }))}).TestEnvironment {
        async setup() { this.global.load = require; }
      };`,
      'a.test.js': `test('t', () => { ${body} });`,
      '.gitignore': 'lib.js',
    },
    {
      config: {
        moduleNameMapper: { '^mapped$': ['<rootDir>/lib.js', '<rootDir>/other.js'] },
        ...(kind.includes('sandbox') && { testEnvironment: './environment.js' }),
      },
    },
  );
  const run = await project.run([
    hostIn(copyOf(project, { [name]: kind.includes('sandbox') ? '// other' : null }), 'one'),
  ]);

  expect([run.code, run.json.numPassedTests]).toEqual([1, 0]);
  expect(refusalOf(run)).toMatch(new RegExp(`^(it has no ${name}|its ${name} differs)`));
});

test('a host with the whole checkout may load a folder beside the package, even from a path with regex characters [slow]', async () => {
  const jest = {
    transform: { '\\.js$': '<rootDir>/breaks.js' },
    transformIgnorePatterns: ['<rootDir>/', '/shared/', '/node_modules/'],
  };
  const project = createProject({
    '.git/HEAD': '',
    'shared/index.js': 'module.exports = 1;',
    'web/package.json': JSON.stringify({ jest }),
    'web/breaks.js': "exports.process = () => ({ code: 'throw 1' });",
    'web/a.test.js': "test('t', () => expect(require('../shared')).toBe(1));",
  });
  const copy = `${copyOf(project)} (2)+`;
  fs.renameSync(copy.replace(' (2)+', ''), copy);
  const run = () =>
    project.run([hostIn(path.join(copy, 'web'), 'one')], {
      cwd: 'web',
    });
  expect((await run()).stderr).toContain('1 passed');

  project.write({ 'shared/index.js': 'module.exports = 2;' });
  expect(refusalOf(await run())).toBe("its ../shared/index.js differs from this machine's");
});

test('a host with another fixture is refused before any test, though it may lack one or have more', async () => {
  const project = createProject({
    'a.test.js': "test('t', () => {});",
    'a.csv': '1',
    'b.csv': '1',
  });
  const run = (changes) => project.run([hostIn(copyOf(project, changes), 'one')]);

  expect((await run({ 'a.csv': null, 'c.csv': '' })).code).toBe(0);
  const other = await run({ 'b.csv': '2' });
  expect([other.code, other.json, refusalOf(other)]).toEqual([
    1,
    undefined,
    "its b.csv differs from this machine's",
  ]);
});

(hasRunnerOptions ? test : test.skip)(
  "each runner's hosts are compared, and a host only before its first test [slow]",
  async () => {
    const writes = "test('t', () => require('fs').appendFileSync('db.txt', 'more'));";
    const project = createProject({ 'a.test.js': writes, 'b.test.js': writes, 'db.txt': 'one' });
    const host = (text) =>
      hostIn(copyOf(project, { 'db.txt': text }), 'one').replace('--isolated-host=', '');
    // The projects' timeouts differ, so Jest makes a runner for each project.
    const run = (...hosts) => {
      const projects = hosts.map((it, place) => ({
        testMatch: [`**/${'ab'[place]}.test.js`],
        runner: ['jest-isolated/runner', { hosts: [it], timeout: 20_000 + place }],
      }));
      return project.run([`--config=${JSON.stringify({ projects })}`]);
    };
    const both = host('one');

    expect((await run(both, both)).json.numPassedTests).toBe(2);
    for (const other of [await run(host('one'), host('two')), await run(host('two'), host('one'))])
      expect([other.code, refusalOf(other)]).toEqual([1, "its db.txt differs from this machine's"]);
  },
);

test('a host is refused if a require there finds a module that this machine lacks', async () => {
  const project = createProject({
    'a.test.js': "test('t', () => void require.resolve('./extra'));",
  });
  const run = await project.run([hostIn(copyOf(project, { 'extra.js': '' }), 'one')]);

  expect([run.json.numPassedTests, refusalOf(run)]).toEqual([
    0,
    '"./extra" in a.test.js leads there to extra.js, which this machine does not have',
  ]);
});

needs('/proc')(
  "a host's own build of an addon is accepted only if it is from the same sources [slow]",
  async () => {
    const source = `int napi_create_int32(void *, int, void **);
    void *napi_register_module_v1(void *env) { void *it; napi_create_int32(env, 42, &it); return it; }`;
    const build = (cwd, flag) =>
      execFileSync('cc', ['-shared', '-fPIC', flag, '-o', 'addon.node', 'addon.c'], { cwd });
    const project = createProject({
      'addon.c': source,
      'a.test.js': `test('t', () => {
      const module = { exports: {} };
      process.dlopen(module, __dirname + '/addon.node');
      expect(module.exports).toBe(42);
    });`,
    });
    build(project.folder, '-O0');
    const copy = copyOf(project);
    build(copy, '-O2');
    const verdict = async () => {
      const run = await project.run([hostIn(copy, 'one')]);
      return [run.json?.numPassedTests ?? 0, refusalOf(run)];
    };
    expect(await verdict()).toEqual([1, undefined]);

    project.write({ 'addon.c': source.replace('42', '41') });
    expect(await verdict()).toEqual([0, "its addon.c differs from this machine's"]);

    fs.writeFileSync(path.join(copy, 'addon.c'), project.read('addon.c'));
    expect(await verdict()).toEqual([
      0,
      expect.stringContaining('its addon.node is older than its addon.c'),
    ]);
  },
);
