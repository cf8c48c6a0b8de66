import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { nonEmpty } from '../../support/non-empty';
import { createProject, FAST, KIT, node, noteOf, texts } from '../../support/project';
import { needs } from '../../support/system';

const OWN_CACHE = { cacheDirectory: '<rootDir>/cache' };

/**
 * A project with a transformer that notes each time it is loaded, and each file that it transforms.
 */
const COUNTING = {
  files: {
    'transformer.js': `const { note, segfault } = require('./kit.cjs');
      note('loaded');
      exports.process = (code, file) => {
        if (file.endsWith('fatal.js')) segfault();
        note(require('path').basename(file));
        return { code };
      };`,
    'lazy.js': 'module.exports = 1;',
  },
  config: { transform: { '(test|lazy|made|fatal)\\.js$': '<rootDir>/transformer.js' } },
};

test.each([[[]], [['--isolated=file']], [['--no-cache']]])(
  'each file is transformed once, and never in a fresh process, with %j [slow]',
  async (args) => {
    const source = `${KIT} test.each([1, 2, 3])('%s', isolated(() => { require('./lazy'); }));`;
    const run = await createProject(
      { ...COUNTING.files, 'a.test.js': source, 'b.test.js': source },
      COUNTING,
    ).run(args);

    expect(run.json.numPassedTests).toBe(6);
    expect(
      texts(run)
        .filter((text) => text !== 'loaded')
        .sort(),
    ).toEqual(['a.test.js', 'b.test.js', 'lazy.js']);
    expect(nonEmpty(run.notes).filter((note) => note.fresh)).toEqual([]);
  },
);

test('a fresh process loads neither Babel nor TypeScript [slow]', async () => {
  const run = await createProject(
    {
      'tsconfig.json': '{ "compilerOptions": { "isolatedModules": true, "module": "commonjs" } }',
      'spy.cjs':
        "process.on('exit', () => require('./kit.cjs').note('modules', { files: Object.keys(require.cache) }));",
      'a.test.ts': "test('t', (): void => {});",
    },
    { config: { preset: 'ts-jest' }, settings: { execArgv: ['-r', './spy.cjs'] } },
  ).run(['--isolated', '--coverage']);

  expect(noteOf(run, 'modules').files).toContainEqual(expect.stringContaining('jest-runtime'));
  expect(noteOf(run, 'modules').files).not.toContainEqual(
    expect.stringMatching(/[\\/](typescript|ts-jest|@babel[\\/]core)[\\/]/),
  );
});

test('code that a test rewrites during the run is never run stale', async () => {
  const run = await createProject(
    {
      ...COUNTING.files,
      'a.test.js': `${KIT}
        const fs = require('fs');
        fs.mkdirSync(__dirname + '/node_modules', { recursive: true });
        test.each([1, 2, 3])('%s', isolated({ locks: ['disk'] }, (n) => {
          for (const file of ['/made.js', '/node_modules/installed.js']) fs.writeFileSync(__dirname + file, 'module.exports = ' + n);
          expect([require('./made'), require('installed')]).toEqual([n, n]);
        }));`,
    },
    COUNTING,
  ).run();

  expect(run.json.numPassedTests).toBe(3);
});

test('installed code that changes between runs is never run stale, in the sandbox or outside it', async () => {
  const installed = (n) => ({
    'node_modules/inner.js': `module.exports = ${n};`,
    'node_modules/outer.js': `module.exports = class extends require('jest-environment-node').default {
      async setup() { this.global.outer = ${n}; }
    };`,
  });
  const project = createProject(
    {
      ...installed(1),
      'a.test.js': `${KIT} test.each([1, 2])('%s', isolated(() => note(require('inner') + ' ' + outer)));`,
    },
    { config: { testEnvironment: './node_modules/outer.js' } },
  );

  expect(texts(await project.run(['-w1']))).toEqual(['1 1', '1 1']);
  project.write(installed(2));
  expect(texts(await project.run(['-w1']))).toEqual(['2 2', '2 2']);
});

test('a cached tool that has become an ES module is loaded as Node would load it [slow]', async () => {
  const project = createProject(
    {
      'node_modules/@jest/tool/index.js': "module.exports = 'CommonJS';",
      'environment.js': `let tool;
        try { tool = require('@jest/tool'); } catch (error) { tool = error.code; }
        module.exports = class extends require('jest-environment-node').default {
          async setup() { this.global.tool = tool; }
        };`,
      'a.test.js': `${KIT} test('t', isolated(() => note(tool)));`,
    },
    { config: { ...OWN_CACHE, testEnvironment: './environment.js' } },
  );
  const knowsFlag = spawnSync(node, ['--no-experimental-require-module', '-e', '0']).status === 0;
  const options = { ...FAST, nodeFlags: knowsFlag ? ['--no-experimental-require-module'] : [] };

  expect(texts(await project.run(['--isolated'], options))).toEqual(['CommonJS']);
  project.write({
    'node_modules/@jest/tool/package.json': '{ "type": "module" }',
    'node_modules/@jest/tool/index.js': "export default 'ESM';",
  });
  expect(texts(await project.run(['--isolated'], options))).toEqual(['ERR_REQUIRE_ESM']);
});

test('import() works in cached code, inside the sandbox and outside it [slow]', async () => {
  const project = createProject(
    {
      'value.mjs': 'export default 42;',
      'node_modules/direct.js': 'module.exports = (file) => import(file);',
      'node_modules/evaluated.js': "module.exports = new Function('file', 'return import(file)');",
      'environment.mjs': `import { TestEnvironment } from 'jest-environment-node';
        import evaluated from './node_modules/evaluated.js';
        export default class extends TestEnvironment {
          async setup() { this.global.outer = (await evaluated(new URL('value.mjs', import.meta.url))).default; }
        }`,
      'a.test.js': `${KIT}
        test.each([1, 2, 3])('%s', isolated(async () => {
          expect([(await require('direct')(__dirname + '/value.mjs')).default, outer]).toEqual([42, 42]);
        }));`,
    },
    { config: { testEnvironment: './environment.mjs' } },
  );
  const options = { env: { NODE_OPTIONS: '--experimental-vm-modules' } };

  expect((await project.run(['-w1'], options)).json.numPassedTests).toBe(3);
  expect((await project.run(['-w1'], options)).json.numPassedTests).toBe(3);
});

test('the code cache is reused by later runs, and replaced when it is corrupt, even by two runs at once [slow]', async () => {
  const project = createProject(
    { 'a.test.js': `${KIT} test.each([1, 2])('%s', isolated(() => {}));` },
    { config: OWN_CACHE },
  );
  const folder = project.file('cache/jest-isolated/code');
  const packs = () => fs.readdirSync(folder).map((name) => fs.readFileSync(`${folder}/${name}`));
  await project.run(['-w1'], FAST);
  await project.run(['-w1'], FAST);
  const settled = fs.readdirSync(folder);
  await project.run(['-w1'], FAST);
  expect(fs.readdirSync(folder)).toEqual(settled);

  const damaged = packs().map((bytes) => bytes.fill(0xab, bytes.length >> 1));
  settled.forEach((name, index) => fs.writeFileSync(`${folder}/${name}`, damaged[index]));
  const runs = await Promise.all([project.command([], FAST), project.command([], FAST)]);

  expect(runs.map((run) => run.code)).toEqual([0, 0]);
  expect(packs()).not.toHaveLength(0);
  expect(nonEmpty(packs()).some((bytes) => nonEmpty(damaged).some((it) => it.equals(bytes)))).toBe(
    false,
  );
});

test('the code cache keeps to its size, dropping what was used least recently [slow]', async () => {
  const project = createProject(
    { 'a.test.js': "test('t', () => {});", 'cache/jest-isolated/code/old': '' },
    { config: OWN_CACHE },
  );
  const old = project.file('cache/jest-isolated/code/old');
  fs.truncateSync(old, 256 * 2 ** 20);
  fs.utimesSync(old, 1, 1);
  await project.run([], FAST);

  expect(fs.existsSync(old)).toBe(false);
});

test('a transformer that crashes fails the tests that need that file, and no others [slow]', async () => {
  const run = await createProject(
    {
      ...COUNTING.files,
      'fatal.js': '',
      'a.test.js': `${KIT}
        test('needs it', isolated(() => { require('./fatal'); }));
        test('does not', isolated(() => { require('./lazy'); }));`,
    },
    COUNTING,
  ).run(['-w1']);

  expect(run.statuses).toEqual({ 'needs it': 'failed', 'does not': 'passed' });
  expect(run.failures['needs it']).toMatch(
    /The transformer failed on .*fatal\.js\. Process crashed with SIGSEGV/,
  );
});

test("the way a project's modules resolve is never cached, inside the sandbox or outside it [slow]", async () => {
  const run = await createProject({
    'node_modules/finder/index.js': `const Module = require('module');
      exports.find = (folder) => Module._resolveFilename('./plugin.js', { id: 'x', filename: folder + '/x.js', paths: [] });`,
    'node_modules/a/plugin.js': '',
    'node_modules/b/other.js': '',
    'lib/index.js': "module.exports = 'folder';",
    'a.test.js': `${KIT}
      test.each(['a', 'b'])('%s', (name) => { require('finder').find(__dirname + '/node_modules/' + name); });
      test.each([1, 2])('nearer %s', isolated({ locks: ['disk'] }, () => {
        note(require('./lib'));
        require('fs').writeFileSync(__dirname + '/lib.js', "module.exports = 'file';");
      }));`,
  }).run();

  expect([run.statuses.a, run.statuses.b]).toEqual(['passed', 'failed']);
  expect(texts(run)).toEqual(['folder', 'file']);
});

test('a module that globalSetup generates is never the one from an earlier run [slow]', async () => {
  const project = createProject(
    {
      'node_modules/.keep': '',
      'setup.js': `module.exports = () => {
        require('fs').writeFileSync(__dirname + '/node_modules/made.js', 'module.exports = ' + process.env.VALUE);
        require('./kit.cjs').note(String(require('made')));
      };`,
      'a.test.js': "test('t', () => {});",
    },
    { config: { globalSetup: './setup.js' } },
  );

  for (const VALUE of ['1', '2'])
    expect(texts(await project.run([], { env: { VALUE } }))).toEqual([VALUE]);
});

test.each(['--experimental-vm-modules', ''])(
  'an indirect import() ends as in stock Jest, with NODE_OPTIONS %j [slow]',
  async (flags) => {
    const project = createProject({
      'node_modules/indirect.js': "module.exports = (code) => globalThis['ev' + 'al'](code);",
      'environment.js': `module.exports = class extends require('jest-environment-node').default {
      async setup() { this.global.outer = (await require('indirect')('import("node:path")')).sep; }
    };`,
      'a.test.js': `${KIT} test.each([1, 2])('%s', async () => {
      note(outer + (await require('indirect')('import("node:path")').then((it) => it.sep, (error) => error.code)));
    });`,
    });
    const run = (args, program?) =>
      project.run([...args, '--env=./environment.js'], { env: { NODE_OPTIONS: flags }, program });
    const stock = texts(await run([], 'jest'));

    expect(stock).toHaveLength(2);
    for (const args of [['--isolated', '-w1'], [], []])
      expect(texts(await run(args))).toEqual(stock);
  },
);

needs('symbolic links')(
  'the code cache of one Node binary is not used by another binary at the same execPath [slow]',
  async () => {
    const project = createProject(
      { 'a.test.js': "test('t', () => {});" },
      { config: OWN_CACHE, settings: { execPath: './current', isolate: 'file' } },
    );
    const packs = () => fs.readdirSync(project.file('cache/jest-isolated/code')).length;
    const runWith = async (binary) => {
      fs.rmSync(project.file('current'), { force: true });
      fs.symlinkSync(binary, project.file('current'));
      expect((await project.run([], FAST)).code).toBe(0);
      return packs();
    };
    fs.copyFileSync(process.env.TEST_OTHER_NODE ?? node, project.file('other'));
    await runWith(node);
    const settled = await runWith(node);

    expect(await runWith(project.file('other'))).toBe(settled + 1);
    expect(await runWith(node)).toBe(settled + 1);
  },
);

test('a spare process starts beside a test that waits, and runs the next group', async () => {
  const run = await createProject(
    {
      'preload.js': "require('./kit.cjs').note('started');",
      'a.test.js': `${KIT}
        test('waits', isolated(60000, async () => { await until('started', 2); note('waited'); }));
        test('next', isolated(() => note('next')));`,
    },
    { settings: { execArgv: ['-r', './preload.js'] } },
  ).run(['-w1', '--isolated-start=spawn'], FAST);

  expect(texts(run)).toEqual(['started', 'started', 'waited', 'next']);
  // With an idle core the first process and the spare start together, so either may write its note
  // first.
  const [first, second, waited, next] = run.notes.map(({ pid }) => pid);
  expect([first, second].filter((pid) => pid !== waited)).toEqual([next]);
});

test("a spare process has jsdom loaded for an environment that extends jsdom's [slow]", async () => {
  const run = await createProject(
    {
      'preload.js': "require('./kit.cjs').note('started');",
      'wrapper.js': `
        const isLoaded = Object.keys(require('module')._cache).some((it) => /node_modules.jsdom./.test(it));
        module.exports = class extends require('jest-environment-jsdom').TestEnvironment {
          constructor(...args) { super(...args); this.global.isLoaded = isLoaded; }
        };`,
      'a.test.js': `${KIT}
        test('waits', async () => { await until('started', 2); note('first', { isLoaded }); }, 60000);`,
      'b.test.js': `${KIT} test('next', () => note('next', { isLoaded }));`,
    },
    { config: { testEnvironment: './wrapper.js' }, settings: { execArgv: ['-r', './preload.js'] } },
  ).run(['-w1', '--isolated=file', '--isolated-start=spawn'], FAST);

  expect(['first', 'next'].map((it) => noteOf(run, it).isLoaded)).toEqual([false, true]);
});

test('JEST_ISOLATED_FAST=0 leaves no cache and starts no spare', async () => {
  const project = createProject(
    {
      'preload.js': "require('./kit.cjs').note('started');",
      'a.test.js': `${KIT} test.each([1000, 0])('%s', isolated(async (time) => { await sleep(time); note('ran'); }));`,
    },
    { config: OWN_CACHE, settings: { execArgv: ['-r', './preload.js'] } },
  );
  const run = await project.run(['-w1'], { env: { JEST_ISOLATED_FAST: '0' } });

  expect(texts(run)).toEqual(['started', 'ran', 'started', 'ran']);
  expect(project.has('cache/jest-isolated/code')).toBe(false);
});
