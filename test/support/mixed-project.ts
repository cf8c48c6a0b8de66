import { createProject } from './project';

/** Makes a project with passing tests, failures of each kind, snapshots and partial coverage. */
export function createMixedProject(config = {}) {
  return createProject(
    {
      'src/sum.ts':
        'export function sum(a: number, b: number): number {\n  if (a < 0) return 0;\n  if (b < 0) return -1;\n  return a + b;\n}\n',
      'src/untested.js': 'exports.never = () => 1;\n',
      'a.test.ts': `import { isolated } from 'jest-isolated';
        import { sum } from './src/sum';
        interface Unused { pushes: 'lines down' }
        test('adds', () => { console.log('adding'); expect(sum(1, 2)).toMatchSnapshot(); });
        test('inline', isolated(() => { expect(sum(2, 2)).toMatchInlineSnapshot(); }));
        test('fails', isolated(() => { expect(sum(1, 1)).toBe(3); }));
        test('exits', isolated(() => { process.exit(3); }));
        test.todo('later');`,
      'b.test.ts':
        "import { sum } from './src/sum'; test('clamps', () => { expect(sum(-1, 2)).toBe(0); }); test.skip('skipped', () => {});",
      'broken.test.js': "throw new Error('at load');",
      'empty.test.js': '',
    },
    {
      config: {
        transform: { '\\.ts$': '@swc/jest' },
        prettierPath: null,
        collectCoverageFrom: ['src/*'],
        coverageReporters: ['json'],
        reporters: ['default', 'jest-junit'],
        ...config,
      },
    },
  );
}
