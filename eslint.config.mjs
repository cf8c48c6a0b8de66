import js from '@eslint/js';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const exitCode = {
  selector: "AssignmentExpression[left.object.name='process'][left.property.name='exitCode']",
  message: 'Set the exit code through shared/system/exit-code.ts.',
};

const PRIVATE = '/^(_[a-z]\\w*|moduleLoadList|reallyExit)$/';
const privateParts = [
  `MemberExpression[property.name=${PRIVATE}]`,
  `:matches(Property, TSPropertySignature, TSMethodSignature)[key.name=${PRIVATE}]`,
  `Literal[value=${PRIVATE}]`,
  // A pattern for the path of one of Jest's packages.
  'Literal[regex.pattern=/@jest\\W{2}|jest-\\(?(circus|environment-\\W|mock|resolve|run|snapshot|util|worker)/]',
  "CallExpression[callee.object.name='Symbol'][callee.property.name='for'] > Literal[value!=/^(jest-isolated|signal-exit)/]",
].map((selector) => ({
  selector,
  message: 'Only shared/jest/internals.ts and shared/system/internals.ts may name a private part.',
}));

const restrict = (files, ...rules) => ({
  files,
  rules: { 'no-restricted-syntax': ['error', ...rules] },
});

/** Matches a node whose `list` is neither written out in place nor passed through `nonEmpty`. */
const mayBeEmpty = (list) =>
  `:not([${list}.callee.name='nonEmpty'], [${list}.elements.0.type=/^(?!Spread)/])`;
const callOf = (methods) =>
  `CallExpression[callee.property.name=/^(${methods})$/]${mayBeEmpty('callee.object')}`;

const checksOfEachItem = [
  `ForOfStatement${mayBeEmpty('right')}:has(CallExpression[callee.name=/^expect/])`,
  `${callOf('forEach')}:has(CallExpression[callee.name=/^expect/])`,
  `CallExpression[callee.name=/^(expect|waitFor)$/] ${callOf('every|some')}`,
  `CallExpression[callee.property.name=/^to(Strict)?Equal$/][arguments.0.elements.length=0] ${callOf('filter')}`,
  `CallExpression[callee.property.name='toHaveLength'][arguments.0.value=0] ${callOf('filter')}`,
].map((selector) => ({
  selector,
  message: 'This check passes on an empty list. Pass the list through nonEmpty().',
}));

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
  restrict(['src/**/*.ts'], exitCode, ...privateParts),
  // A child has an exit code of its own. That of Jest's process has one owner.
  restrict(['src/child/**/*.ts', 'src/shared/system/exit-code.ts'], ...privateParts),
  restrict(['src/shared/*/internals.ts'], exitCode),
  { files: ['test/**/*.ts', '*.ts'], extends: [tseslint.configs.recommended] },
  restrict(['test/**/*.ts'], ...checksOfEachItem),
  { files: ['docs/**/*.test.js'], languageOptions: { globals: globals.jest } },
);
