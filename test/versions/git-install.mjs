// Installs the committed package from a local git URL, outside the checkout, and uses it there.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { install, repository, runTool, scratchFolder } from '../support/install.mjs';

const folder = install(scratchFolder('git'), [`git+${pathToFileURL(repository)}`, 'jest@30.5.2']);
fs.writeFileSync(
  path.join(folder, 'a.test.js'),
  `const { isolated } = require('jest-isolated');
  test.failing('dies', isolated(() => process.exit(0)));
  test('is fresh', isolated(() => expect(process.env.JEST_ISOLATED).toBe('1')));`,
);

for (const command of [['jest-isolated'], ['jest', '--runner=jest-isolated/runner']]) {
  const { numPassedTests } = JSON.parse(
    runTool('npx', ['--no', '--', ...command, '--json'], folder),
  );
  assert.equal(numPassedTests, 2);
}
