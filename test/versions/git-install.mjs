// Installs the committed package from a local git URL, outside the checkout, and uses it there. The
// project has an older koffi of its own, and each must keep its version.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { install, repository, runTool, scratchFolder } from '../support/install.mjs';

const folder = install(scratchFolder('git'), [
  `git+${pathToFileURL(repository)}`,
  'jest@30.5.2',
  'koffi@2',
]);
fs.writeFileSync(
  path.join(folder, 'a.test.js'),
  `const { isolated } = require('jest-isolated');
  test.failing('dies', isolated(() => process.exit(0)));
  test('is fresh', isolated(() => expect(process.env.JEST_ISOLATED).toBe('1')));
  test('has its own koffi', isolated(() => expect(require('koffi').version).toMatch(/^2/)));`,
);

for (const command of [
  ['jest-isolated'],
  ['jest-isolated', '--isolated-start=fork'],
  ['jest', '--runner=jest-isolated/runner'],
]) {
  const { numPassedTests } = JSON.parse(
    runTool('npx', ['--no', '--', ...command, '--json'], folder),
  );
  assert.equal(numPassedTests, 3);
}
