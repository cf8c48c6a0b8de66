// Runs the tests on Windows' own Node under Wine, in a path with a space.
// Usage: npm run test:windows -- [--folder=<path>] [--all] [Jest's arguments]
// By default it runs a compact set of the tests, and then the checks of this folder. --all runs every
// test in place of that set. With arguments for Jest, only Jest runs. --folder keeps the set-up there
// for the next run.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { scratchFolder } from '../support/install.mjs';
import { checkAcross } from './across.mjs';
import { checkDemo, checkRerunLines } from './commands.mjs';
import { COMPACT } from './compact.mjs';
import { installForWindows } from './install.mjs';
import { setUpWine } from './wine/set-up.mjs';

/** A process takes several times as long to start under Wine. */
const SLOWER = '--testTimeout=600000';

const given = process.argv.slice(2);
const kept = given.find((arg) => arg.startsWith('--folder='))?.slice('--folder='.length);
const forJest = given.filter((arg) => !/^--(all$|folder=)/.test(arg));

const folder = kept ? path.resolve(kept) : scratchFolder('windows');
fs.mkdirSync(folder, { recursive: true });
// The `exit` listeners end Wine's processes, and a signal's default action would skip them.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const wine = setUpWine(folder);
const { installation, checkout, addon } = installForWindows(wine);
const jest = wine.toWindows(path.join(installation, 'node_modules/jest/bin/jest.js'));
const variables = {
  TEST_INSTALLATION: wine.toWindows(installation),
  TEST_ADDON: wine.toWindows(addon),
};
const selection = forJest.length > 0 || given.includes('--all') ? forJest : COMPACT;
const CHECKS = {
  'The tests': async () =>
    assert.equal(await wine.node([jest, SLOWER, ...selection], checkout, variables), 0),
  ...(forJest.length === 0 && {
    'The demo': () => checkDemo(wine, checkout),
    'Rerun lines in cmd': () => checkRerunLines(wine, installation),
    'Shards across Windows and Linux': () => checkAcross(wine, installation, folder),
  }),
};
for (const [name, check] of Object.entries(CHECKS)) {
  try {
    await check();
    console.log(`${name}: passed`);
  } catch (error) {
    console.log(`${name}: FAILED\n${error.stack}`);
    process.exitCode = 1;
  }
}
