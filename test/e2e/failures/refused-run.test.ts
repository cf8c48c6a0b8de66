import { createProject, texts } from '../../support/project';

const noting = (text) => `module.exports = () => require('./kit.cjs').note('${text}');`;

function createRefused(teardown) {
  return createProject(
    { 'a.test.js': "test('t', () => {});", 'up.js': noting('up'), 'down.js': teardown },
    {
      config: {
        runner: 'jest-isolated/runner',
        globalSetup: './up.js',
        globalTeardown: './down.js',
      },
      settings: { bogus: 1 },
    },
  );
}

test('a run that the runner refuses still runs globalTeardown, once', async () => {
  const run = await createRefused(noting('down')).run([], { program: 'jest' });

  expect(run.stderr).toContain('Unknown setting "bogus"');
  expect([run.code, texts(run)]).toEqual([1, ['up', 'down']]);
});

test("an error in globalTeardown does not hide the runner's refusal", async () => {
  const teardown = "module.exports = () => { throw new Error('No server'); };";
  const run = await createRefused(teardown).run([], { program: 'jest' });

  expect(run.stderr).toMatch(/globalTeardown failed: .*No server[^]*Unknown setting "bogus"/);
  expect(run.code).toBe(1);
});

test("a refused run also runs the globalTeardown of another runner's project", async () => {
  const projects = [
    { displayName: 'ours', runner: 'jest-isolated/runner', testMatch: ['**/a.test.js'] },
    { displayName: 'other', testMatch: ['**/b.test.js'], globalTeardown: './down.js' },
  ];
  const test = "test('t', () => {});";
  const run = await createProject(
    { 'a.test.js': test, 'b.test.js': test, 'down.js': noting('down') },
    { config: { projects }, settings: { bogus: 1 } },
  ).run([], { program: 'jest' });

  expect(run.stderr).toContain('Unknown setting "bogus"');
  expect([run.code, run.json.success, texts(run)]).toEqual([1, false, ['down']]);
});

test('a run with several projects writes no report over the file that it was refused for', async () => {
  const projects = ['a', 'b'].map((displayName) => ({
    displayName,
    runner: 'jest-isolated/runner',
  }));
  const project = createProject(
    { 'a.test.js': "test('t', () => {});", 'shard.jsonl': 'Results' },
    { config: { projects } },
  );
  const args = ['--isolated-merge=shard.jsonl', '--json', '--outputFile=shard.jsonl'];
  const run = await project.command(args, { program: 'jest' });

  expect(run.stderr).toContain('--isolated-merge and --outputFile both name');
  expect([run.code, project.read('shard.jsonl')]).toEqual([1, 'Results']);
});

test('a stop that comes while the last processes end still fails the run', async () => {
  const stopAtClose = `
    const from = (name) => require(require.resolve('jest-isolated').replace(/index\\.js$/, name));
    const { prototype } = from('run/executors.js').Executors;
    const { close } = prototype;
    prototype.close = function (...args) {
      from('run/run.js').Run.ofCommand.stop('A late reason.');
      return close.apply(this, args);
    };
    module.exports = () => {};`;
  const run = await createProject(
    { 'a.test.js': "test('t', () => {});", 'up.js': stopAtClose },
    { config: { globalSetup: './up.js' } },
  ).run([]);

  expect(run.stderr).toContain('A late reason.');
  expect([run.code, run.json.success]).toEqual([1, false]);
});
