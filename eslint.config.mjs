import js from '@eslint/js';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** Imports run one way: entry files, then scheduling, then processes and results, then plain types. */
const mayNotImport = (files, folders) => ({
  files,
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${folders.join('|')})/`,
            message: 'See docs/architecture.md for the direction of imports.',
          },
        ],
      },
    ],
  },
});

const top = ['cli', 'pollution'];
const parent = [...top, 'schedule', 'process', 'plan', 'results', 'jest/parent', 'parent'];

export default tseslint.config(
  { ignores: ['dist', '**/node_modules'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  { files: ['test/**/*.ts', '*.ts'], extends: [tseslint.configs.recommended] },
  { files: ['docs/**/*.test.js'], languageOptions: { globals: globals.jest } },
  mayNotImport(['src/{mark,options,protocol}/**'], [...parent, 'child', 'jest']),
  mayNotImport(['src/child/**', 'src/jest/child/**'], parent),
  mayNotImport(['src/{results,jest/parent}/**'], [...top, 'schedule', 'process', 'plan']),
  mayNotImport(['src/plan/**'], [...top, 'schedule', 'process']),
  mayNotImport(['src/process/**'], [...top, 'schedule']),
  mayNotImport(['src/schedule/**'], top),
  mayNotImport(['src/pollution/**'], ['cli']),
);
