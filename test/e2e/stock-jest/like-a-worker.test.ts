import { addThreadsAddon } from '../../support/addon';
import { createProject, KIT } from '../../support/project';
import { needs } from '../../support/system';

const HEAD = `${KIT} const { expectExit } = require('jest-isolated');`;
const HASH = "require('crypto').pbkdf2('a', 'b', 2e9, 64, 'sha512', () => {});";
const stuckGroups = (run) =>
  [...run.stderr.matchAll(/Leak in .*› (.*)": .*work that was stuck/g)].map((it) => it[1]).sort();

test("a fresh process's stdin stays open as a worker's does, and using it is no leak", async () => {
  const file = `${KIT} test('answers a prompt', async () => {
    const lines = require('readline').createInterface({ input: process.stdin });
    const answer = new Promise((resolve, reject) => lines.on('close', reject).question('', resolve));
    setTimeout(() => process.stdin.emit('data', 'x\\n'), 100);
    expect(await answer).toBe('x');
    lines.close();
  });`;
  const project = createProject(
    { 'a.test.js': file, 'b.test.js': file },
    { settings: { leaks: 'fail' } },
  );
  const stock = await project.run(['--no-cache'], { program: 'jest' });
  const run = await project.run(['--isolated=file']);

  expect([stock.code, run.code, run.json.numPassedTests]).toEqual([0, 0, 2]);
});

// Each process below would hold the run for five minutes, and so make its test time out.
test('work that is stuck is a leak, and the tests keep their verdicts and exit codes [slow]', async () => {
  const run = await createProject({
    'a.test.js': `${HEAD} test('passes', isolated(() => { ${HASH} }));`,
    'b.test.js': `${HEAD} test('fails', isolated(() => { ${HASH} throw new Error('own failure'); }));`,
    'c.test.js': `${HEAD} test('exits', isolated(60000, () => { ${HASH} expectExit({ code: 3 }); process.exit(3); }));`,
    'd.test.js': `${HEAD} test('blocks', isolated(() => { setTimeout(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0), 100); }));`,
  }).run(['-w4']);

  expect(run.statuses).toEqual({
    passes: 'passed',
    fails: 'failed',
    exits: 'passed',
    blocks: 'passed',
  });
  expect(run.json.numFailedTestSuites).toBe(1);
  expect(stuckGroups(run)).toEqual(['blocks', 'exits', 'fails', 'passes']);
});

needs('/proc')(
  'an addon that hangs as its process exits is a leak, which can fail the file',
  async () => {
    const project = createProject(
      {
        'a.test.js': `${KIT} test('loads', isolated({ env: { ADDON_DOES: 'hang at exit' } }, () => { require('./threads.node'); }));`,
      },
      { settings: { leaks: 'fail' } },
    );
    const run = await addThreadsAddon(project).run();

    expect([run.code, run.statuses]).toEqual([1, { loads: 'passed' }]);
    expect(run.files[0].message).toContain('work that was stuck');
  },
);
