// The project's `setupFilesAfterEnv`. Each test file calls `checkSetUp` as it loads.
const assert = require('node:assert');
const fs = require('node:fs');
const { beforeEach, expect, jest: mocker } = require('@jest/globals');

mocker.mock('./mocked.cjs', () => mocker.fn(), { virtual: true });
const mocked = require('./mocked.cjs');

/** Identifies the process. The project names this file in `forkSafe`, so that the read forbids no fork. */
const ownProcess = () => globalThis.TALLY && fs.readlinkSync('/proc/self');
const setUpProcess = ownProcess();
let fileProcess;

globalThis.checkSetUp = (file, owner) => {
  fileProcess = ownProcess();
  mocked(file.filename);
  globalThis.loadedFiles.push(file.filename);
  const { testPath, snapshotState } = expect.getState();
  const snapshotFile = snapshotState._snapshotPath.replace(/__snapshots__.(.*)\.snap$/, '$1');
  const context = globalThis.contextOfEnvironment?.() ?? { testPath, docblockPragmas: { owner } };
  const paths = [testPath, snapshotFile, context.testPath, file.main.filename];
  assert.deepEqual(
    [...globalThis.loadedFiles, ...mocked.mock.calls.flat(), ...paths],
    Array(6).fill(file.filename),
  );
  assert.equal(context.docblockPragmas.owner, owner);
};

function describeStart() {
  if (fileProcess !== ownProcess()) return 'late fork';
  if (setUpProcess !== ownProcess()) return 'set-up fork';
  const parent = fs.readFileSync(`/proc/${process.ppid}/cmdline`, 'utf8');
  return parent.includes('child/template/main') ? 'early fork' : 'no fork';
}

beforeEach(() => {
  if (globalThis.TALLY) fs.appendFileSync(globalThis.TALLY, `${describeStart()}\n`);
});
