import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { createProject, node } from '../../support/project';
import { each, slow } from '../../support/slow';

const TYPINGS = [
  ['@types/jest', '', ['jest']],
  slow(['@jest/globals', "import { describe, test } from '@jest/globals';", []]),
];

each(test, TYPINGS)('marks keep every type under %s', (_, imports, types) => {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: 'node16',
    skipLibCheck: true,
    types,
  };
  const project = createProject({
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    'a.ts': `${imports}
      import { expectExit, isolated } from 'jest-isolated';
      const db = isolated('db', 30_000);
      // Each error goes missing if a type has become any.
      // @ts-expect-error
      test('done', isolated((done) => { done.nonsense(); }));
      // @ts-expect-error
      test('with options', isolated({ retries: 1 }, (done) => { done.nonsense(); }));
      // @ts-expect-error
      test('with a timeout', isolated('db', 1, (done) => { done.nonsense(); }));
      // @ts-expect-error
      test('reusable', db((done) => { done.nonsense(); }));
      // @ts-expect-error
      test.each([{ n: 1 }])('row', isolated(({ n }) => { n.trim(); }));
      // @ts-expect-error
      db(undefined);
      // @ts-expect-error
      isolated.block('db', () => {});
      // @ts-expect-error
      expectExit({ code: '1' });

      test('done', isolated((done) => { done(); }));
      test('promise', db(async () => { expectExit({ code: 1, stdout: 'a', stderr: /b/ }); expectExit(); }));
      describe('block', () => { isolated.block(); isolated.block('db', 1); isolated.block({ locks: ['a'] }); });
      describe('wrapped', isolated(() => {}));
      test('no group', isolated(undefined)(() => {}));
      export const sum: number = isolated((a: number) => a + 1)(1);`,
  });
  const tsc = createRequire(project.file('a.ts')).resolve('typescript/bin/tsc');
  const check = () =>
    execFileSync(node, [tsc, '-p', '.'], { cwd: project.folder, stdio: ['ignore', 2, 2] });

  expect(check).not.toThrow();
});
