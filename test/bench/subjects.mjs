import fs from 'node:fs';
import path from 'node:path';
import { range, writeFiles } from './measure.mjs';

const PER_FILE = 20;
const TRIVIAL = { imports: '', body: 'expect(1 + 1).toBe(2);' };
export const REACT = {
  config: { testEnvironment: 'jsdom' },
  imports:
    "import { act, createElement } from 'react'; import { createRoot } from 'react-dom/client';" +
    'Object.assign(globalThis, { IS_REACT_ACT_ENVIRONMENT: true });',
  body:
    "const box = document.createElement('div');" +
    "act(() => createRoot(box).render(createElement('p', null, 'hi')));" +
    "expect(box.textContent).toBe('hi');",
};

/** Makes the projects that are measured, each with `count` trivial tests, in an installation. */
export function subjectsIn(root) {
  const program = (file) => path.join(root, 'node_modules', file);
  const [stock, plugin] = ['jest/bin/jest.js', 'jest-isolated/dist/bin.js'].map(program);
  let made = 0;
  const project = (files) => writeFiles(path.join(root, `project-${made++}`), files);
  const filesOf = (count, name, source) =>
    Object.fromEntries(range(count).map((index) => [name(index), source]));

  function jestProject(
    count,
    { imports, body, config, mark = '', typed = true, files, perFile = PER_FILE },
  ) {
    const tests = range(Math.min(count, perFile)).map(
      (index) =>
        `test('t${index}', ${mark}(${body.includes('await') ? 'async ' : ''}() => { ${body} }));`,
    );
    const head = mark ? `import { isolated } from 'jest-isolated';` : typed ? 'export {};' : '';
    const source = [head, imports, ...tests].join('\n');
    const compilerOptions = {
      target: 'es2022',
      module: 'commonjs',
      esModuleInterop: true,
      skipLibCheck: true,
      types: ['jest', 'node'],
    };
    const jest = {
      cacheDirectory: '<rootDir>/.cache',
      ...(typed && { preset: 'ts-jest' }),
      ...config,
    };
    return project({
      'package.json': { jest },
      'tsconfig.json': { compilerOptions },
      ...filesOf(
        Math.ceil(count / perFile),
        (index) => `f${index}.test.${typed ? 'ts' : 'js'}`,
        source,
      ),
      ...files,
    });
  }

  return {
    stock,
    plugin,
    bare: (count) => ({ cwd: root, commands: range(count).map(() => ['-e', '0']) }),
    nodeTest: (count) => ({
      cwd: project(
        filesOf(
          count,
          (index) => `f${index}.test.js`,
          "require('node:test')('t', () => require('node:assert').equal(1 + 1, 2));",
        ),
      ),
      commands: [['--test', '--test-concurrency=2']],
    }),
    vitest: (count) => ({
      cwd: project({
        'package.json': {},
        ...filesOf(
          count,
          (index) => `f${index}.test.ts`,
          `import { test, expect } from 'vitest'; test('t', () => { ${TRIVIAL.body} });`,
        ),
      }),
      commands: [[program('vitest/vitest.mjs'), 'run', '--pool=forks', '--maxWorkers=2']],
    }),
    /** One run of Jest for each test, which is how people isolate by hand. */
    jestByName: (count, kind) => ({
      cwd: jestProject(PER_FILE, { ...TRIVIAL, ...kind }),
      commands: range(count).map((index) => [stock, '-i', '-t', `^t${index % PER_FILE}$`]),
    }),
    marked: (count, kind, args = ['-w2']) => ({
      cwd: jestProject(count, { ...TRIVIAL, mark: 'isolated', ...kind }),
      commands: [[plugin, ...args]],
    }),
    /** A project with its own Jest: in stock Jest, and then here with each list of arguments. */
    real(folder, variants) {
      const installed = (name) => path.join(folder, 'node_modules', name);
      for (const name of [
        'jest-isolated',
        'tree-kill',
        'fastest-levenshtein',
        '@badrap',
        'ignore',
        'koffi',
        '@koromix',
      ]) {
        fs.rmSync(installed(name), { recursive: true, force: true });
        fs.cpSync(program(name), installed(name), { recursive: true });
      }
      const commands = [
        [installed('jest/bin/jest.js')],
        ...variants.map((args) => [installed('jest-isolated/dist/bin.js'), ...args]),
      ];
      return commands.map((args) => ({
        cwd: folder,
        variables: { FORCE_COLOR: '1' },
        commands: [[...args, `--cacheDirectory=${path.join(root, `cache-${made++}`)}`]],
      }));
    },
    withFiles: (files, args) => ({ cwd: project(files), commands: [args] }),
    unmarked: (count, kind, args) => ({
      cwd: jestProject(count, { ...TRIVIAL, ...kind }),
      commands: [args],
    }),
  };
}
